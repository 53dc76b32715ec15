//! A chart of each row's speed-up over each peer, with its spread and its target.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

use super::case::Row;

const AHEAD: RGBColor = RGBColor(0x2b, 0x6c, 0xb0);
const BEHIND: RGBColor = RGBColor(0xdd, 0x6b, 0x20);

pub fn draw(path: &Path, rows: &[Row]) -> Result<()> {
    let bars: Vec<_> =
        rows.iter().flat_map(|row| row.peers.iter().map(move |peer| (row, peer))).rev().collect();
    // The axis is in powers of two, so that twice as fast and half as fast look alike.
    let reach = |of: fn(f64, f64) -> f64, least: f64| {
        let ends = bars.iter().flat_map(|(_, peer)| {
            [peer.speed_up.low, peer.speed_up.high, peer.goal.ratio().unwrap_or(1.0)]
        });
        ends.map(f64::log2).fold(least, of)
    };
    let range = reach(f64::min, -0.9).floor()..reach(f64::max, 0.9).ceil();

    let area = SVGBackend::new(path, (900, 60 + 18 * bars.len() as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&area)
        .margin(10)
        .margin_left(450)
        .margin_right(25)
        .x_label_area_size(40)
        .build_cartesian_2d(range.clone(), 0.0..bars.len() as f64)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .x_labels((range.end - range.start) as usize + 1)
        .x_label_formatter(&|&power| {
            if power < 0.0 {
                format!("1/{:.0}", (-power).exp2())
            } else {
                format!("{:.0}x", power.exp2())
            }
        })
        .x_desc("speed-up: bar is the median, line the quartiles, dot the target")
        .label_style(("sans-serif", 14))
        .draw()?;

    for (index, (row, peer)) in bars.into_iter().enumerate() {
        let (middle, spread) = (index as f64 + 0.5, peer.speed_up);
        let colour = if spread.median >= 1.0 { AHEAD } else { BEHIND };
        let plot = chart.plotting_area();
        plot.draw(&Rectangle::new(
            [(0.0, middle - 0.35), (spread.median.log2(), middle + 0.35)],
            colour.filled(),
        ))?;
        plot.draw(&PathElement::new(
            [(spread.low.log2(), middle), (spread.high.log2(), middle)],
            BLACK,
        ))?;
        if let Some(target) = peer.goal.ratio() {
            plot.draw(&Circle::new((target.log2(), middle), 3, BLACK.filled()))?;
        }
        let threads =
            if row.threads == 1 { String::new() } else { format!(", {} threads", row.threads) };
        let label = format!("{}{threads}: {}", row.label.replace('`', ""), peer.name);
        area.draw(&Text::new(
            label,
            (10, plot.map_coordinate(&(0.0, middle)).1 - 5),
            ("sans-serif", 14),
        ))?;
    }
    Ok(area.present()?)
}
