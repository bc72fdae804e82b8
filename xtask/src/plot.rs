//! Curves on logarithmic axes, as SVG.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(230, 159, 0),
    RGBColor(0, 0, 0),
];
/// Room at the right for the legend, so that it hides no curve.
const LEGEND: u32 = 230;

pub struct Plot<'p> {
    pub title: &'p str,
    pub x: &'p str,
    pub y: &'p str,
    pub curves: Vec<(String, Vec<(f64, f64)>)>,
}

fn label(value: &f64) -> String {
    if (0.01..1e5).contains(value) {
        format!("{}", (value * 100.0).round() / 100.0)
    } else {
        format!("{value:.0e}")
    }
}

impl Plot<'_> {
    pub fn save(&self, path: &Path) -> Result<()> {
        let range = |of: fn(&(f64, f64)) -> f64| {
            let values = self.curves.iter().flat_map(|(_, points)| points).map(of);
            (values.clone().fold(f64::MAX, f64::min) / 1.3
                ..values.fold(f64::MIN_POSITIVE, f64::max) * 1.3)
                .log_scale()
        };
        let area = SVGBackend::new(path, (640 + LEGEND, 420)).into_drawing_area();
        area.fill(&WHITE)?;
        let (graph, legend) = area.split_horizontally(640);
        let mut chart = ChartBuilder::on(&graph)
            .caption(self.title, ("sans-serif", 20))
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(64)
            .build_cartesian_2d(range(|point| point.0), range(|point| point.1))?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(self.x).y_desc(self.y).x_label_formatter(&label).y_label_formatter(&label);
        mesh.label_style(("sans-serif", 15)).max_light_lines(0).draw()?;
        let drawn = self.curves.iter().filter(|(_, points)| !points.is_empty());
        for (((name, points), colour), top) in
            drawn.zip(COLOURS.iter().cycle()).zip((60..).step_by(24))
        {
            let dot = if points.len() < 20 { 3 } else { 0 };
            chart.draw_series(
                LineSeries::new(points.iter().copied(), colour.filled().stroke_width(2))
                    .point_size(dot),
            )?;
            legend.draw(&PathElement::new([(0, top), (24, top)], colour.stroke_width(3)))?;
            legend.draw(&Text::new(name.as_str(), (32, top - 6), ("sans-serif", 15)))?;
        }
        Ok(area.present()?)
    }
}
