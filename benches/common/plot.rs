//! One result, as a Markdown table and as a panel of an SVG plot.

use std::error::Error;
use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::common::{percent, table};

#[derive(Clone, Copy, PartialEq)]
#[allow(dead_code, reason = "each benchmark uses its own units")]
pub enum Unit {
    Rate,
    Micros,
    Nanos,
    Speed,
}

pub struct Panel {
    pub title: String,
    pub x_name: &'static str,
    /// Evenly spaced.
    pub x_labels: Vec<String>,
    pub unit: Unit,
    pub lines: Vec<(String, Vec<f64>)>,
}

/// A rate below this, zero too, is drawn on it.
const FLOOR: f64 = 1e-6;

/// Each filter or read keeps its colour in all plots. The palette is Okabe and Ito's, for colour blindness.
fn colour(name: &str) -> RGBColor {
    let colours = [
        ("fitted", RGBColor(213, 94, 0)),
        ("tuned", RGBColor(0, 114, 178)),
        ("basic", RGBColor(86, 180, 233)),
        ("prefix", RGBColor(0, 158, 115)),
        ("grafite", RGBColor(0, 158, 115)),
        ("ribbon", RGBColor(204, 121, 167)),
        ("bloomrf", RGBColor(213, 94, 0)),
        ("bloom", RGBColor(230, 159, 0)),
        ("stored key", RGBColor(0, 114, 178)),
        ("absent key", RGBColor(86, 180, 233)),
        ("one row", RGBColor(213, 94, 0)),
        ("empty scan", RGBColor(0, 158, 115)),
    ];
    colours
        .into_iter()
        .find(|(word, _)| name.to_lowercase().contains(word))
        .map_or(RGBColor(70, 70, 70), |(_, colour)| colour)
}

impl Unit {
    fn show(self, value: f64) -> String {
        match self {
            Self::Rate => percent(value),
            Self::Micros => format!("{value:.1} µs"),
            Self::Nanos => format!("{value:.0} ns"),
            Self::Speed => format!("{value:.2}x"),
        }
    }

    fn axis(self) -> &'static str {
        match self {
            Self::Rate => "false positives",
            Self::Micros => "µs a query",
            Self::Nanos => "ns an operation",
            Self::Speed => "speed beside Bloom",
        }
    }
}

pub fn publish(folder: &Path, name: &str, panels: &[Panel]) {
    for Panel { title, x_name, x_labels, unit, lines } in panels {
        table(
            title,
            &[*x_name].into_iter().chain(x_labels.iter().map(String::as_str)).collect::<Vec<_>>(),
        );
        for (name, values) in lines {
            println!(
                "| {name} | {} |",
                values.iter().map(|&value| unit.show(value)).collect::<Vec<_>>().join(" | ")
            );
        }
    }
    draw(&folder.join(format!("{name}.svg")), panels).expect("a plot");
}

fn draw(path: &Path, panels: &[Panel]) -> Result<(), Box<dyn Error>> {
    const LEGEND: u32 = 34;
    let (columns, rows) = (panels.len().min(2), panels.len().div_ceil(2));
    let (width, height) = (if columns == 1 { 640 } else { 960 }, 340 * rows as u32);
    let page = SVGBackend::new(path, (width, height + LEGEND)).into_drawing_area();
    page.fill(&WHITE)?;
    let (above, legend) = page.split_vertically(height);
    for (panel, area) in panels.iter().zip(above.split_evenly((rows, columns))) {
        draw_panel(panel, &area)?;
    }
    let mut x = 60;
    for (name, _) in &panels[0].lines {
        legend.draw(&PathElement::new([(x, 14), (x + 18, 14)], colour(name).stroke_width(3)))?;
        legend.draw(&Text::new(name.as_str(), (x + 23, 8), ("sans-serif", 15)))?;
        x += 40 + 13 * name.len() as i32 / 2;
    }
    Ok(page.present()?)
}

fn draw_panel(
    panel: &Panel,
    area: &DrawingArea<SVGBackend<'_>, Shift>,
) -> Result<(), Box<dyn Error>> {
    let values = || panel.lines.iter().flat_map(|(_, values)| values).map(|value| value.max(FLOOR));
    let decade = |value: f64, round: fn(f64) -> f64| 10f64.powf(round(value.log10()));
    let (low, high) = (
        decade(values().fold(f64::MAX, f64::min), f64::floor),
        decade(values().fold(0.0, f64::max), f64::ceil),
    );
    // Within one decade the labels would crowd, but for those of speeds near 1.
    let is_near_1 = panel.unit == Unit::Speed && values().all(|value| (0.6..4.0).contains(&value));
    let (low, high) = if is_near_1 { (0.7, 3.2) } else { (low.min(high / 100.0), high) };
    let mut chart = ChartBuilder::on(area)
        .caption(&panel.title, ("sans-serif", 17))
        .margin(12)
        .margin_right(24)
        .x_label_area_size(40)
        .y_label_area_size(72)
        .build_cartesian_2d(0..panel.x_labels.len() - 1, (0.8 * low..1.25 * high).log_scale())?;
    let y_label = |&value: &f64| match panel.unit {
        Unit::Rate if value < 1.5 * FLOOR => "≤0.0001%".to_owned(),
        Unit::Rate => format!("{}%", (value * 1e8).round() / 1e6),
        Unit::Speed => format!("{}x", (value * 1e3).round() / 1e3),
        _ => format!("{value:.0}"),
    };
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(("sans-serif", 14))
        .x_labels(panel.x_labels.len())
        .x_label_formatter(&|&index| panel.x_labels[index].clone())
        .y_label_formatter(&y_label)
        .x_desc(panel.x_name)
        .y_desc(panel.unit.axis())
        .draw()?;
    for (name, values) in &panel.lines {
        let points = values.iter().map(|value| value.max(FLOOR)).enumerate();
        chart.draw_series(
            LineSeries::new(points, colour(name).filled().stroke_width(2)).point_size(3),
        )?;
    }
    Ok(())
}
