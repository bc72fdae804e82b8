//! The residual and the gap against passes.

use anyhow::Result;
use plotters::prelude::*;

use crate::output::Outcome;

/// Smaller figures are rounding, and are drawn at this height.
const FLOOR: f64 = 1e-16;

/// An SVG with no text of the user's in it; `None` if the run had no course to show, or ended in a proof.
pub(super) fn plot(Outcome { solution, history, .. }: &Outcome<'_>) -> Result<Option<String>> {
    let bound = solution.lower_bound().or(solution.upper_bound());
    if history.is_empty()
        || solution.plans().is_empty()
        || (solution.is_solved() && bound.is_some())
    {
        return Ok(None);
    }
    let last = (
        solution.passes(),
        solution.residual(),
        bound.map(|bound| (solution.cost() - bound).abs()),
    );
    let steps = || history.iter().map(|step| (step.passes, step.residual, step.gap)).chain([last]);
    let point =
        |passes: u64, value: f64| value.is_finite().then_some((passes as f64, value.max(FLOOR)));
    let residuals: Vec<_> =
        steps().filter_map(|(passes, residual, _)| point(passes, residual)).collect();
    let gaps: Vec<_> = steps()
        .filter_map(|(passes, _, gap)| point(passes, gap? / solution.cost().abs()))
        .collect();
    let (low, high) = residuals
        .iter()
        .chain(&gaps)
        .fold((1.0_f64, 1.0_f64), |(low, high), &(_, value)| (low.min(value), high.max(value)));
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (720, 300)).into_drawing_area();
        let mut chart = ChartBuilder::on(&area)
            .margin(12)
            .x_label_area_size(40)
            .y_label_area_size(56)
            .build_cartesian_2d(
                0.0..1.05 * last.0 as f64 + 1.0,
                (low / 5.0..high * 2.0).log_scale(),
            )?;
        let mut mesh = chart.configure_mesh();
        let font = ("sans-serif", 16);
        mesh.x_desc("passes over the costs")
            .x_labels(8.min(last.0 as usize + 1))
            .x_label_formatter(&|passes| format!("{passes:.0}"))
            .y_labels(7)
            .y_label_formatter(&|value| format!("{value:.0e}"))
            .label_style(font)
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;
        for (name, points, colour) in [
            ("residual", residuals, RGBColor(0, 114, 178)),
            ("gap, as a share of the cost", gaps, RGBColor(213, 94, 0)),
        ] {
            if !points.is_empty() {
                let dot = if points.len() < 60 { 3 } else { 0 };
                let series = chart.draw_series(
                    LineSeries::new(points, colour.filled().stroke_width(2)).point_size(dot),
                )?;
                series.label(name).legend(move |(x, y)| {
                    PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(3))
                });
            }
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::LowerLeft)
            .label_font(font)
            .background_style(WHITE.mix(0.8))
            .draw()?;
        area.present()?;
    }
    Ok(Some(svg))
}
