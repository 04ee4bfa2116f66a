//! The curves of a sweep as SVG, one small panel for each mode.

use crate::sweep::{Curve, GOAL, LEVELS};

const COLUMNS: usize = 3;
/// The size of a panel with its margins, and of its plot area, in pixels.
const CELL: (usize, usize) = (290, 160);
const PLOT: (f32, f32) = (228.0, 100.0);
const HEADER: usize = 60;
const PROGRAMS: [(&str, &str); 2] = [
    ("bosmodem", r##"stroke="#0b62b0" stroke-width="2""##),
    ("multimon-ng", r##"stroke="#d55e00" stroke-width="2" stroke-dasharray="5 3""##),
];

pub struct Panel {
    pub title: String,
    pub curves: [Curve; 2],
}

pub fn draw(axis: &str, panels: &[Panel]) -> String {
    let (width, height) = (COLUMNS * CELL.0, HEADER + panels.len().div_ceil(COLUMNS) * CELL.1);
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="11">
<rect width="{width}" height="{height}" fill="white"/>
<text x="16" y="26" font-size="15">Transmissions decoded, by {axis} in dB</text>
"#
    );
    for (at, (name, stroke)) in PROGRAMS.iter().enumerate() {
        let x = width - 240 + 110 * at;
        svg +=
            &format!(r#"<path d="M{x} 22h24" {stroke}/><text x="{}" y="26">{name}</text>"#, x + 30);
    }
    for (at, panel) in panels.iter().enumerate() {
        let (x, y) = (50 + at % COLUMNS * CELL.0, HEADER + 10 + at / COLUMNS * CELL.1);
        svg += &format!("\n<g transform=\"translate({x} {y})\">{}</g>", draw_panel(panel));
    }
    svg + "\n</svg>\n"
}

fn draw_panel(panel: &Panel) -> String {
    let x = |db: f32| PLOT.0 * (db - f32::from(LEVELS.0)) / f32::from(LEVELS.1 - LEVELS.0);
    let y = |share: f32| PLOT.1 * (1.0 - share);
    let mut svg = format!(r#"<text y="-10" font-weight="bold">{}</text>"#, panel.title);
    for db in (LEVELS.0..=LEVELS.1).filter(|db| db % 5 == 0) {
        let (x, bottom, label) = (x(db.into()), PLOT.1, PLOT.1 + 15.0);
        svg += &format!(
            r##"<path d="M{x:.1} 0v{bottom}" stroke="#ddd"/><text x="{x:.1}" y="{label}" text-anchor="middle">{db}</text>"##
        );
    }
    for share in [0.0, 0.5, GOAL] {
        let (y, width, percent) = (y(share), PLOT.0, 100.0 * share);
        svg += &format!(
            r##"<path d="M0 {y:.1}h{width}" stroke="#ddd"/><text x="-5" y="{y:.1}" dy="4" text-anchor="end">{percent:.0} %</text>"##
        );
    }
    for (curve, (_, stroke)) in panel.curves.iter().zip(PROGRAMS) {
        let point = |&(db, share): &(f32, f32)| format!("{:.1},{:.1} ", x(db), y(share));
        let points: String = curve.points.iter().map(point).collect();
        svg += &format!(r#"<polyline points="{points}" fill="none" {stroke}/>"#);
    }
    svg
}
