//! Curves with their bands, and bars with their intervals, as SVG.

use maud::{Markup, PreEscaped, html};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::Axis;
use crate::report::Entry;

/// People who are colour-blind can tell these apart (Okabe and Ito).
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const GRID: RGBColor = RGBColor(226, 230, 234);
const INK: RGBColor = RGBColor(60, 68, 77);
const WIDTH: u32 = 460;
const FONT: (&str, u32) = ("sans-serif", 15);
/// Pixels for a character of that font.
const CHARACTER: u32 = 8;
/// A longer curve has marks only on its doubtful points.
const MOST_MARKS: usize = 40;
const LONGEST_NAME: usize = 22;

type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// An estimate and the ends of its interval, at one time or value of a parameter.
pub struct Point {
    x: f64,
    values: [f64; 3],
    logarithms: [f64; 3],
    is_doubtful: bool,
}

impl Point {
    pub fn new(x: f64, entry: &Entry) -> Self {
        let keys = ["estimate", "lower", "upper"];
        let logarithm = |key| match entry.number(&format!("log10_{key}")) {
            given if given.is_nan() => entry.number(key).clamp(0.0, f64::INFINITY).log10(),
            given => given,
        };
        let is_doubtful = !entry.warnings().is_empty();
        Self { x, values: keys.map(|key| entry.number(key)), logarithms: keys.map(logarithm), is_doubtful }
    }
}

pub struct Curve {
    pub name: String,
    pub points: Vec<Point>,
}

fn svg(height: u32, draw: impl FnOnce(&DrawingArea<SVGBackend, Shift>) -> Drawn) -> Markup {
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, (WIDTH, height)).into_drawing_area();
    draw(&area).and_then(|()| area.present()).expect("memory takes any drawing");
    drop(area);
    // The backend escapes all text.
    PreEscaped(text)
}

fn shortened(name: &str, most: usize) -> String {
    name.char_indices().nth(most).map_or_else(|| name.into(), |(end, _)| format!("{}…", &name[..end]))
}

/// Whether values are spread more evenly by their logarithms, and over a wide range.
fn suits_logarithms(mut values: Vec<f64>) -> bool {
    values.sort_by(f64::total_cmp);
    let [least, middle, most] = [0, (values.len() - 1) / 2, values.len() - 1].map(|index| values[index]);
    least > 0.0 && most >= 20.0 * least && middle < most / 4.0
}

/// The value's axis is logarithmic unless some value is negative. `None` where there is nothing to draw.
pub fn curves(mut curves: Vec<Curve>, x_name: &str, caption: &str) -> Option<Markup> {
    for curve in &mut curves {
        curve.points.retain(|point| point.x.is_finite() && point.values[0].is_finite());
        curve.points.sort_by(|a, b| a.x.total_cmp(&b.x));
    }
    curves.retain(|curve| !curve.points.is_empty());
    let left_out = curves.split_off(curves.len().min(COLOURS.len())).len();
    let points = || curves.iter().flat_map(|curve| &curve.points);
    points().next()?;
    let x_is_log = suits_logarithms(points().map(|point| point.x).collect());
    let y_is_log =
        points().all(|point| point.values[0] >= 0.0) && points().any(|point| point.logarithms[0].is_finite());
    let x_of = |point: &Point| if x_is_log { point.x.log10() } else { point.x };
    let ys_of = |point: &Point| if y_is_log { point.logarithms } else { point.values };
    let (x, y) = (Axis::around(points().map(x_of), x_is_log), Axis::around(points().flat_map(ys_of), y_is_log));
    let picture = svg(290, |area| {
        let mut chart = ChartBuilder::on(area)
            .margin(8)
            .margin_right(24)
            .x_label_area_size(42)
            .y_label_area_size(14 + CHARACTER * y.longest_label() as u32)
            .build_cartesian_2d(x, y.clone())?;
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0).bold_line_style(GRID).axis_style(INK).label_style(FONT.into_font().color(&INK));
        mesh.x_desc(shortened(x_name, 2 * LONGEST_NAME)).draw()?;
        for (Curve { points, .. }, colour) in curves.iter().zip(COLOURS) {
            let at = |point: &Point, which: usize| (x_of(point), y.clamp(ys_of(point)[which]));
            let band = points.iter().map(|point| at(point, 1)).chain(points.iter().rev().map(|point| at(point, 2)));
            chart.draw_series([Polygon::new(Vec::from_iter(band), colour.mix(0.22))])?;
            // A value of 0 has no place on a logarithmic axis, but its band has.
            let is_placed = |point: &&Point| ys_of(point)[0].is_finite();
            let lines = points.split(|point| !is_placed(&point)).map(|line| line.iter().map(|point| at(point, 0)));
            chart.draw_series(lines.map(|line| PathElement::new(Vec::from_iter(line), colour.stroke_width(2))))?;
            for point in points.iter().filter(|point| point.is_doubtful || points.len() <= MOST_MARKS) {
                let place = at(point, if is_placed(&point) { 0 } else { 2 });
                match point.is_doubtful {
                    true => chart.draw_series([Cross::new(place, 4, colour.stroke_width(2))])?,
                    false => chart.draw_series(is_placed(&point).then(|| Circle::new(place, 2, colour.filled())))?,
                };
            }
        }
        Ok(())
    });
    Some(html! {
        figure {
            (picture)
            figcaption {
                @for (curve, RGBColor(red, green, blue)) in curves.iter().zip(COLOURS) {
                    @if !curve.name.is_empty() {
                        span.key { i style={ "background:rgb(" (red) "," (green) "," (blue) ")" } {} (curve.name) } " "
                    }
                }
                p {
                    (caption) " The band is the interval" @if y_is_log { ", on a logarithmic axis" } "."
                    @if points().any(|point| point.is_doubtful) {
                        " A cross marks a point with a warning, or the upper bound of an event that was not seen."
                    }
                    @if left_out > 0 { " Curves that are not drawn: " (left_out) "." }
                }
            }
        }
    })
}

/// A bar from 0 to each value, with a line across its interval.
pub fn bars(bars: &[(&str, [f64; 3])], x_name: &str) -> Markup {
    let names: Vec<String> = bars.iter().map(|(name, _)| shortened(name, LONGEST_NAME)).collect();
    let longest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
    let x = Axis::around(bars.iter().flat_map(|bar| bar.1).chain([0.0]), false);
    svg(58 + 24 * bars.len() as u32, |area| {
        let mut chart = ChartBuilder::on(area)
            .margin(8)
            .margin_left(16 + CHARACTER * longest as u32)
            .margin_right(24)
            .x_label_area_size(42)
            .build_cartesian_2d(x.clone(), 0.5 - bars.len() as f64..0.5)?;
        let font = FONT.into_font().color(&INK);
        let mut mesh = chart.configure_mesh();
        mesh.disable_y_mesh().max_light_lines(0).bold_line_style(GRID).axis_style(INK).label_style(font.clone());
        mesh.x_desc(x_name).draw()?;
        for (row, (name, (_, numbers))) in names.iter().zip(bars).enumerate() {
            let (y, [value, lower, upper]) = (-(row as f64), numbers.map(|number| x.clamp(number)));
            let colour = COLOURS[usize::from(value > 0.0)];
            chart.draw_series([Rectangle::new([(0.0, y + 0.33), (value, y - 0.33)], colour.mix(0.8).filled())])?;
            let end = |at: f64| [(at, y), (at, y - 0.2), (at, y + 0.2), (at, y)];
            chart.draw_series([PathElement::new([end(lower), end(upper)].concat(), BLACK)])?;
            let (left, middle) = chart.backend_coord(&(f64::NEG_INFINITY, y));
            area.draw_text(name, &font.pos(Pos::new(HPos::Right, VPos::Center)), (left - 8, middle))?;
        }
        Ok(())
    })
}
