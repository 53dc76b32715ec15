//! Four threads log to one file.

use driver::{LOG, on_four_threads, scatter};
use log4rs::append::file::FileAppender;
use log4rs::config::{Appender, Config, Root};
use log4rs::encode::pattern::PatternEncoder;

pub fn flood(size: u64) -> u64 {
    let encoder = Box::new(PatternEncoder::new("{d} {l} {t} - {m}{n}"));
    let file = FileAppender::builder().append(false).encoder(encoder).build(LOG).unwrap();
    let config = Config::builder()
        .appender(Appender::builder().build("file", Box::new(file)))
        .build(Root::builder().appender("file").build(log::LevelFilter::Info));
    log4rs::init_config(config.unwrap()).unwrap();
    on_four_threads(size, |request| {
        log::info!("request {request} was answered with {} bytes", scatter(request));
        1
    })
}
