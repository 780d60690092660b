//! Line plots as SVG.

use crate::experiment::sweep::Point;
use crate::{Error, Result};
use plotters::coord::Shift;
use plotters::prelude::*;
use serde_json::Value;
use std::ops::Range;

const CHART_SIZE: (u32, u32) = (760, 470);
const LEGEND_ROW: u32 = 20;
const SETTINGS_ROW: u32 = 16;
const SETTINGS_ROW_CHARACTERS: usize = 110;
const FONT: &str = "sans-serif";
/// Six of Okabe and Ito's colours, which colour-blind readers can tell apart, and grey.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(0, 0, 0),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(140, 140, 140),
];

/// A measured value.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mark {
    pub x: f64,
    pub y: f64,
    /// The ends of its error bar.
    pub interval: Option<[f64; 2]>,
}

/// Marks that a line joins.
#[derive(Debug, Clone)]
pub(crate) struct Series {
    pub label: String,
    pub marks: Vec<Mark>,
}

/// Several series over the same axes, with a legend below.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Plot<'a> {
    pub title: &'a str,
    /// What was measured, for under the legend. Lines break between these.
    pub settings: &'a [String],
    pub x_label: &'a str,
    pub y_label: &'a str,
    /// A logarithmic axis leaves out marks that are not above zero. A linear one includes zero.
    pub is_log: bool,
    pub series: &'a [Series],
}

/// The plot of points that are grouped by curve.
pub(crate) fn error_rates(title: &str, points: &[Point]) -> Result<String> {
    let mark =
        |point: &Point| Mark { x: point.snr_db, y: point.ber, interval: Some([point.ci_low, point.ci_high]) };
    let series =
        |curve: &[Point]| Series { label: curve[0].curve.clone(), marks: curve.iter().map(mark).collect() };
    let series: Vec<_> = points.chunk_by(|a, b| a.curve == b.curve).map(series).collect();
    Plot {
        title,
        settings: &shared_settings(points),
        x_label: "SNR (dB)",
        y_label: "BER",
        is_log: true,
        series: &series,
    }
    .to_svg()
}

/// The settings that all curves have in common.
fn shared_settings(points: &[Point]) -> Vec<String> {
    let all: Vec<_> =
        points.chunk_by(|a, b| a.curve == b.curve).map(|curve| curve[0].stated_settings()).collect();
    let shared = all
        .first()
        .into_iter()
        .flatten()
        .filter(|(key, value)| all.iter().all(|other| other.get(*key) == Some(value)));
    shared.map(|(key, value)| setting(key, value)).collect()
}

/// A key of the flowgraph and its value, as `--set` takes them.
pub(crate) fn setting(key: &str, value: &Value) -> String {
    format!("{key}={}", value.to_string().replace(['"', '[', ']'], ""))
}

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

impl Plot<'_> {
    pub fn to_svg(self) -> Result<String> {
        let mut svg = String::new();
        let height = CHART_SIZE.1 + self.legend_height() + SETTINGS_ROW * self.settings_rows().len() as u32;
        self.draw(&SVGBackend::with_string(&mut svg, (CHART_SIZE.0, height)).into_drawing_area())
            .map_err(|cause| Error::Failed(format!("cannot draw the plot: {cause}")))?;
        Ok(svg)
    }

    fn legend_height(&self) -> u32 {
        LEGEND_ROW * self.series.len().div_ceil(2) as u32 + 10
    }

    fn settings_rows(&self) -> Vec<String> {
        let mut rows: Vec<String> = Vec::new();
        for setting in self.settings {
            match rows.last_mut() {
                Some(row) if row.len() + setting.len() < SETTINGS_ROW_CHARACTERS => {
                    *row += &format!(", {setting}")
                }
                _ => rows.push(setting.clone()),
            }
        }
        rows
    }

    fn height_of(&self, y: f64) -> f64 {
        if self.is_log { y.log10() } else { y }
    }

    fn shown(&self, series: &Series) -> Vec<Mark> {
        let is_shown = |mark: &Mark| mark.x.abs() < 1e30 && self.height_of(mark.y).abs() < 1e30;
        let mut marks: Vec<_> = series.marks.iter().copied().filter(is_shown).collect();
        marks.sort_by(|a, b| a.x.total_cmp(&b.x));
        marks
    }

    fn ranges(&self) -> (Range<f64>, Range<f64>) {
        let marks: Vec<_> = self.series.iter().flat_map(|series| self.shown(series)).collect();
        let span = |of: &dyn Fn(&Mark) -> f64| {
            let ends = [f64::min, f64::max].map(|pick| marks.iter().map(of).reduce(pick));
            ends.map(|end| end.unwrap_or(0.0))
        };
        let ([left, right], [low, high]) = (span(&|mark| mark.x), span(&|mark| self.height_of(mark.y)));
        let margin =
            if right - left > 1e-6 * right.abs() { (right - left) * 0.02 } else { 1.0 + 0.01 * right.abs() };
        // The tops of the bars too, unless they would flatten the curves.
        let tops = marks.iter().filter_map(|mark| Some(mark.interval?[1]));
        let top = tops.fold(high, f64::max).min(2.0 * high);
        let y = match self.is_log {
            true => low.floor().min(high.ceil() - 1.0)..high.ceil(),
            false => low.min(0.0) * 1.05..if high > 0.0 { top * 1.05 } else { 1.0 },
        };
        (left - margin..right + margin, y)
    }

    fn draw(&self, root: &Area) -> Drawn {
        root.fill(&WHITE)?;
        let (above, legend) = root.split_vertically(CHART_SIZE.1);
        let (x, y) = self.ranges();
        let mut chart = ChartBuilder::on(&above)
            .caption(printable(self.title), (FONT, 20))
            .margin(12)
            .x_label_area_size(42)
            .y_label_area_size(62)
            .build_cartesian_2d(x.clone(), y.clone())?;
        let number = |value: &f64| format!("{}", (value * 1e6).round() / 1e6 + 0.0);
        let y_number = |value: &f64| match self.is_log {
            true if value.fract() != 0.0 => String::new(),
            true => format!("1e{}", number(value)),
            false => number(value),
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.15))
            .label_style((FONT, 16))
            .x_desc(self.x_label)
            .y_desc(self.y_label)
            .y_labels(if self.is_log { (y.end - y.start) as usize + 1 } else { 10 })
            .x_label_formatter(&number)
            .y_label_formatter(&y_number)
            .draw()?;
        let decades = (y.start as i32..y.end as i32).filter(|_| self.is_log);
        let minor = decades.flat_map(|decade| (2..10).map(move |n| f64::from(decade) + f64::from(n).log10()));
        chart.draw_series(minor.map(|y| PathElement::new([(x.start, y), (x.end, y)], BLACK.mix(0.05))))?;

        let at =
            |x: f64, value: f64| chart.backend_coord(&(x, self.height_of(value).max(y.start).min(y.end)));
        for (index, series) in self.series.iter().enumerate() {
            let marks = self.shown(series);
            let line: Vec<_> = marks.iter().map(|mark| at(mark.x, mark.y)).collect();
            for mark in &marks {
                if let Some(ends) = mark.interval {
                    root.draw(&PathElement::new(ends.map(|end| at(mark.x, end)), colour(index)))?;
                }
            }
            draw_line(root, index, &line, &line)?;
            let (left, top) =
                (30 + index as i32 % 2 * 365, (index as i32 / 2 * 2 + 1) * LEGEND_ROW as i32 / 2);
            draw_line(&legend, index, &[(left, top), (left + 32, top)], &[(left + 16, top)])?;
            legend.draw(&Text::new(printable(&series.label), (left + 40, top - 6), (FONT, 16)))?;
        }
        for (top, row) in (self.legend_height()..).step_by(SETTINGS_ROW as usize).zip(self.settings_rows()) {
            let style = TextStyle::from((FONT, 13)).color(&RGBColor(90, 90, 90));
            legend.draw(&Text::new(printable(&row), (30, top as i32), style))?;
        }
        root.present()
    }
}

fn colour(index: usize) -> RGBColor {
    COLOURS[index % COLOURS.len()]
}

/// XML has no way to write control characters.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// Hollow markers of several shapes keep series that coincide visible.
fn draw_line(area: &Area, index: usize, line: &[(i32, i32)], marks: &[(i32, i32)]) -> Drawn {
    const OUTLINES: [&[(i32, i32)]; 5] = [
        &[(-4, -4), (4, -4), (4, 4), (-4, 4), (-4, -4)],
        &[(0, -7), (6, 4), (-6, 4), (0, -7)],
        &[(-5, -5), (5, 5), (0, 0), (-5, 5), (5, -5)],
        &[(0, -7), (7, 0), (0, 7), (-7, 0), (0, -7)],
        &[(0, 7), (6, -4), (-6, -4), (0, 7)],
    ];
    area.draw(&PathElement::new(line, colour(index)))?;
    marks.iter().try_for_each(|&(x, y)| match OUTLINES.get(index % (OUTLINES.len() + 1)) {
        Some(outline) => {
            let corners: Vec<_> = outline.iter().map(|(dx, dy)| (x + dx, y + dy)).collect();
            area.draw(&PathElement::new(corners, colour(index)))
        }
        None => area.draw(&Circle::new((x, y), 5, colour(index))),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_axis_reaches_the_top_of_a_bar_within_reason() {
        for (bar_top, axis_top) in [(130.0, 130.0..140.0), (f64::INFINITY, 200.0..220.0)] {
            let marks = vec![Mark { x: 5.0, y: 100.0, interval: Some([70.0, bar_top]) }];
            let series = &[Series { label: String::new(), marks }];
            let (_, y) =
                Plot { title: "", settings: &[], x_label: "", y_label: "", is_log: false, series }.ranges();
            assert!(axis_top.contains(&y.end), "{y:?}");
        }
    }

    #[test]
    fn any_values_and_labels_give_a_plot() {
        for ys in [&[][..], &[0.0], &[1.0, 1.0], &[f64::NAN, -3.0, f64::INFINITY, 1e-300, 0.2]] {
            let marks = ys.iter().map(|&y| Mark { x: 5.0, y, interval: Some([0.0, 2.0 * y]) }).collect();
            let series = &[Series { label: "a<b\0".into(), marks }];
            for is_log in [false, true] {
                let svg = Plot { title: "t", settings: &[], x_label: "x", y_label: "y", is_log, series }
                    .to_svg()
                    .unwrap();
                assert!(svg.contains("a&lt;b") && !svg.contains(['\0']) && !svg.contains("NaN"), "{ys:?}");
            }
        }
    }
}
