//! A group's chart, with one bar for each row.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::results::{LEVEL, Row, Spread};
use super::text::{number, quantity};
use crate::protocol::Unit;

const AHEAD: RGBColor = RGBColor(0x2b, 0x6c, 0xb0);
const EVEN: RGBColor = RGBColor(0x8a, 0x94, 0xa0);
const BEHIND: RGBColor = RGBColor(0xdd, 0x6b, 0x20);
const GRID: RGBColor = RGBColor(0xd8, 0xdc, 0xe0);

// The layout, in pixels.
const MARGIN: i32 = 16;
const TOP: i32 = 68;
const LINE: i32 = 22;
const PLOT: i32 = 360;
/// An SVG does not know its reader's font, so this is the average character of a wide one.
const CHARACTER: i32 = 7;

struct Bar {
    label: String,
    ratio: Spread,
    note: String,
}

/// A row that has a limit is drawn against that, and any other against its best peer.
fn bar(row: &Row) -> Option<Bar> {
    let (ours, unit) = (row.ours()?, row.plan.unit);
    let (ratio, note) = match row.plan.limit {
        Some(limit) => {
            let median = limit / ours.worst_run;
            let [worst, limit] = [ours.worst_run, limit].map(|value| quantity(value, unit));
            let which = if unit == Unit::Bytes { "" } else { "worst run " };
            (Spread { low: median, median, high: median }, format!("{which}{worst}, limit {limit}"))
        }
        None => {
            let peer = row.headline()?;
            let (ratio, ours) = (number(peer.speed_up.median), quantity(peer.ours.median, unit));
            (peer.speed_up, format!("{ours}, {ratio}x {}", peer.name))
        }
    };
    let drawable = ratio.low > 0.0 && ratio.high.is_finite();
    drawable.then(|| Bar { label: row.marked_title().replace('`', ""), ratio, note })
}

fn width<'a>(texts: impl Iterator<Item = &'a str>) -> i32 {
    texts.map(|text| text.chars().count() as i32 * CHARACTER).max().unwrap_or(0)
}

/// Returns whether there was anything to draw.
pub fn draw(path: &Path, title: &str, rows: &[Row]) -> Result<bool> {
    let bars: Vec<_> = rows.iter().filter_map(bar).collect();
    if bars.is_empty() {
        return Ok(false);
    }
    // The axis is in powers of two, so that twice as fast and half as fast look alike.
    let least = bars.iter().map(|bar| bar.ratio.low.log2()).fold(-1.0, f64::min).floor();
    let most = bars.iter().map(|bar| bar.ratio.high.log2()).fold(1.0, f64::max).ceil();
    let left = 2 * MARGIN + width(bars.iter().map(|bar| &*bar.label));
    let notes = left + PLOT + MARGIN;
    let bottom = TOP + LINE * bars.len() as i32;
    let x = |power: f64| left + ((power - least) / (most - least) * f64::from(PLOT)) as i32;

    let key = match rows.iter().filter(|row| row.plan.limit.is_some()).count() {
        0 => "atomkit's speed-up over the peer named on the right. Lines show the quartiles.",
        limited if limited == rows.len() => {
            "The limit divided by the worst run. Above 1x is within it."
        }
        _ => "The figure of the peer, or the limit, divided by atomkit's. Above 1x is better.",
    };
    let right = (notes + width(bars.iter().map(|bar| &*bar.note))).max(width([key].into_iter()));
    let size = ((right + MARGIN) as u32, (bottom + 36) as u32);
    let area = SVGBackend::new(path, size).into_drawing_area();
    area.fill(&WHITE)?;
    let write = |text: &str, at: (i32, i32), size: i32, align: HPos| {
        let style = TextStyle::from(("sans-serif", size)).pos(Pos::new(align, VPos::Center));
        area.draw_text(text, &style, at)
    };
    write(title, (MARGIN, 22), 22, HPos::Left)?;
    write(key, (MARGIN, 48), 15, HPos::Left)?;

    let stride = ((most - least) / 7.0).ceil() as i32;
    for power in (least as i32..=most as i32).filter(|power| power % stride == 0) {
        let (at, factor) = (x(power.into()), 1u64 << power.abs());
        let colour = if power == 0 { BLACK } else { GRID };
        area.draw(&PathElement::new([(at, TOP), (at, bottom)], colour))?;
        let tick = if power < 0 { format!("1/{factor}") } else { format!("{factor}x") };
        write(&tick, (at, bottom + 14), 15, HPos::Center)?;
    }
    for (Bar { label, ratio, note }, index) in bars.iter().zip(0..) {
        let middle = TOP + LINE * index + LINE / 2;
        let colour = match ratio.median {
            median if median < LEVEL => BEHIND,
            median if median > 1.0 / LEVEL => AHEAD,
            _ => EVEN,
        };
        let [low, median, high] = [ratio.low, ratio.median, ratio.high].map(|at| x(at.log2()));
        area.draw(&Rectangle::new([(x(0.0), middle - 7), (median, middle + 7)], colour.filled()))?;
        area.draw(&PathElement::new([(low, middle), (high, middle)], BLACK))?;
        write(label, (left - MARGIN, middle), 15, HPos::Right)?;
        write(note, (notes, middle), 15, HPos::Left)?;
    }
    area.present()?;
    Ok(true)
}
