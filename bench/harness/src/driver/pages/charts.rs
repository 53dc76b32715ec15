//! The charts, as SVG: bars for the real programs, and a dot for each row of a family of groups.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::tables::Standing;
use crate::driver::data::Record;

const GRID: RGBColor = RGBColor(0xd8, 0xdc, 0xe0);

// The layout, in pixels.
const WIDTH: i32 = 860;
const MARGIN: i32 = 16;
const LINE: i32 = 26;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

fn colour(speed_up: f64) -> RGBColor {
    match Standing::of(speed_up) {
        Standing::Ahead => RGBColor(0x2b, 0x6c, 0xb0),
        Standing::Level => RGBColor(0x8a, 0x94, 0xa0),
        Standing::Behind => RGBColor(0xdd, 0x6b, 0x20),
    }
}

fn svg(height: i32, title: &str, draw: impl FnOnce(&Area<'_>) -> Result<()>) -> Result<String> {
    let mut text = String::new();
    let area =
        SVGBackend::with_string(&mut text, (WIDTH as u32, height as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    write(&area, title, (MARGIN, 22), 21, HPos::Left)?;
    draw(&area)?;
    area.present()?;
    drop(area);
    Ok(text)
}

fn write(area: &Area<'_>, text: &str, at: (i32, i32), size: i32, align: HPos) -> Result<()> {
    let style = TextStyle::from(("sans-serif", size)).pos(Pos::new(align, VPos::Center));
    Ok(area.draw_text(text, &style, at)?)
}

/// Takes each program's ratios of wall time, on the idle and the loaded machine.
pub fn programs(changes: &[(&str, [f64; 2])]) -> Result<String> {
    const TOP: i32 = 74;
    const LONGEST_BAR: f64 = 105.0;
    let mut changes = changes.to_vec();
    changes.sort_by(|left, right| left.1[0].total_cmp(&right.1[0]));
    let sizes = changes.iter().flat_map(|(_, ratios)| ratios).map(|ratio| (ratio - 1.0).abs());
    let scale = LONGEST_BAR / sizes.fold(0.25, f64::max);
    let bottom = TOP + LINE * changes.len() as i32;
    let panels = [(365, "idle machine"), (690, "loaded machine")];
    svg(
        bottom + MARGIN,
        "Change in run time after the switch to atomkit (left is faster)",
        |area| {
            for ((name, ratios), index) in changes.iter().zip(0..) {
                let middle = TOP + LINE * index + LINE / 2;
                if index % 2 == 0 {
                    let band = [(MARGIN, middle - LINE / 2), (WIDTH - MARGIN, middle + LINE / 2)];
                    area.draw(&Rectangle::new(band, GRID.mix(0.3).filled()))?;
                }
                write(area, name, (MARGIN + 6, middle), 18, HPos::Left)?;
                for (ratio, (zero, _)) in ratios.iter().zip(panels) {
                    let end = zero + ((ratio - 1.0) * scale).round() as i32;
                    let bar = [(zero.min(end), middle - 8), (zero.max(end), middle + 8)];
                    area.draw(&Rectangle::new(bar, colour(1.0 / ratio).filled()))?;
                    let (at, align) =
                        if *ratio < 1.0 { (end - 6, HPos::Right) } else { (end + 6, HPos::Left) };
                    let percent = ((ratio - 1.0) * 100.0).round() as i32;
                    let label =
                        if percent == 0 { "0%".to_owned() } else { format!("{percent:+}%") };
                    write(area, &label, (at, middle), 17, align)?;
                }
            }
            for (zero, title) in panels {
                write(area, title, (zero, TOP - 16), 18, HPos::Center)?;
                area.draw(&PathElement::new([(zero, TOP), (zero, bottom)], BLACK))?;
            }
            Ok(())
        },
    )
}

/// A line for each group that has comparable peers, with a dot for each row.
pub fn family(members: &[&Record]) -> Result<String> {
    const TOP: i32 = 46;
    /// Where a speed-up of 1 is, and how far each doubling moves a dot.
    const CENTRE: i32 = 620;
    const DOUBLING: f64 = 64.0;
    let speed_ups = |group: &Record| -> Vec<f64> {
        group.results.rows.iter().filter_map(|row| Some(row.best()?.speed_up.median)).collect()
    };
    let lines = members.iter().map(|group| (&group.title, speed_ups(group)));
    let lines: Vec<_> = lines.filter(|(_, ratios)| !ratios.is_empty()).collect();
    let bottom = TOP + LINE * lines.len() as i32;
    // The axis is in powers of two, so that twice as fast and half as fast look alike.
    let x = |ratio: f64| CENTRE + (ratio.log2().clamp(-3.0, 3.0) * DOUBLING).round() as i32;
    svg(bottom + 34, "Each dot is one row against its best peer (right is better)", |area| {
        for (tick, power) in ["≤ 1/8", "1/4", "1/2", "level", "2x", "4x", "≥ 8x"].iter().zip(-3..)
        {
            let (at, colour) = (x(f64::exp2(power.into())), if power == 0 { BLACK } else { GRID });
            area.draw(&PathElement::new([(at, TOP), (at, bottom)], colour))?;
            write(area, tick, (at, bottom + 14), 16, HPos::Center)?;
        }
        for ((title, ratios), index) in lines.iter().zip(0..) {
            let middle = TOP + LINE * index + LINE / 2;
            area.draw(&PathElement::new([(x(0.0), middle), (x(f64::MAX), middle)], GRID))?;
            write(area, title, (x(0.0) - MARGIN, middle), 16, HPos::Right)?;
            for &ratio in ratios {
                area.draw(&Circle::new((x(ratio), middle), 6, colour(ratio).mix(0.65).filled()))?;
            }
        }
        Ok(())
    })
}
