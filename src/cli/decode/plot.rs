//! Spectrograms with their axes and marks, as PNG or SVG.

use std::path::Path;

use anyhow::Context;
use base64::Engine;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::spectrogram::Spectrogram;
use crate::render::record::harmless;
use crate::render::spectrum::{BIN_HZ, BINS, FLOOR_DBFS};
use crate::render::text::offset;

type Colour = [u8; 3];

const PAPER: Colour = [255, 255, 255];
const INK: Colour = [22, 28, 36];
const DECODED: Colour = [21, 89, 183];
const MISSED: Colour = [200, 40, 30];
/// From the quietest shown to the loudest.
const HEAT: [Colour; 5] =
    [[7, 10, 18], [22, 44, 100], [30, 130, 170], [150, 220, 130], [255, 250, 200]];
const RANGE_DB: f32 = 60.0;

// In pixels.
const LEFT: usize = 60;
const WIDTH: usize = 1600;
const RIGHT: usize = 50;
const LINE: usize = 18;
const BIN_HEIGHT: usize = 3;
const LABEL_ROWS: usize = 4;
const PANEL: usize = (LABEL_ROWS + 3) * LINE + BINS * BIN_HEIGHT;
const LETTER: usize = get_raster_width(FontWeight::Regular, RasterHeight::Size16);

struct Picture {
    width: usize,
    pixels: Vec<Colour>,
    /// Each with its upper left corner. They are kept apart, so that in SVG they stay text.
    texts: Vec<(usize, usize, Colour, String)>,
}

pub fn write(path: &Path, title: &str, channels: &[Spectrogram]) -> anyhow::Result<()> {
    let width = LEFT + WIDTH + RIGHT;
    let mut picture =
        Picture { width, pixels: vec![PAPER; width * PANEL * channels.len()], texts: Vec::new() };
    for (channel, spectrogram) in channels.iter().enumerate() {
        let top = channel * PANEL + (LABEL_ROWS + 1) * LINE + LINE / 2;
        picture.texts.push((
            LEFT,
            channel * PANEL + 4,
            INK,
            format!("{}, channel {channel}", harmless(title)),
        ));
        picture.heat(spectrogram, top);
        picture.axes(spectrogram.seconds(), top);
        picture.marks(spectrogram, top);
    }
    let is_svg = path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("svg"));
    let bytes = if is_svg { picture.svg()?.into() } else { picture.with_texts_drawn().png()? };
    std::fs::write(path, bytes).with_context(|| format!("{} cannot be written", path.display()))
}

fn blend(from: Colour, to: Colour, share: f32) -> Colour {
    std::array::from_fn(|part| {
        (f32::from(from[part]) + share * (f32::from(to[part]) - f32::from(from[part]))) as u8
    })
}

impl Picture {
    fn fill(&mut self, (x, y): (usize, usize), (width, height): (usize, usize), colour: Colour) {
        for row in self.pixels.chunks_mut(self.width).skip(y).take(height) {
            row.iter_mut().skip(x).take(width).for_each(|pixel| *pixel = colour);
        }
    }

    fn heat(&mut self, spectrogram: &Spectrogram, top: usize) {
        let columns = &spectrogram.columns;
        let loudest = columns.iter().flatten().copied().fold(FLOOR_DBFS + RANGE_DB, f32::max);
        for x in 0..WIDTH {
            let first = x * columns.len() / WIDTH;
            let under = columns
                .get(first..((x + 1) * columns.len() / WIDTH).max(first + 1))
                .unwrap_or_default();
            for bin in 0..BINS {
                let level = under.iter().map(|column| column[bin]).fold(FLOOR_DBFS, f32::max);
                let at = (1.0 + (level - loudest) / RANGE_DB).clamp(0.0, 0.999)
                    * (HEAT.len() - 1) as f32;
                let colour = blend(HEAT[at as usize], HEAT[at as usize + 1], at.fract());
                self.fill((LEFT + x, top + (BINS - 1 - bin) * BIN_HEIGHT), (1, BIN_HEIGHT), colour);
            }
        }
    }

    fn axes(&mut self, seconds: f64, top: usize) {
        let bottom = top + BINS * BIN_HEIGHT;
        for hz in (500..=3000).step_by(500) {
            let y = bottom - ((hz as f32 / BIN_HZ + 0.5) * BIN_HEIGHT as f32) as usize;
            self.fill((LEFT - 4, y), (4, 1), INK);
            self.texts.push((4, y - 8, INK, format!("{hz:4} Hz")));
        }
        let steps =
            [0.01, 0.05, 0.1, 0.2, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 60.0, 300.0, 600.0, 1800.0];
        let step = steps
            .into_iter()
            .find(|step| seconds / step < 15.0)
            .unwrap_or(3600.0 * (seconds / 36_000.0).ceil());
        for time in (0..).map(|tick| f64::from(tick) * step).take_while(|&time| time <= seconds) {
            let x = LEFT + (time / seconds * WIDTH as f64) as usize;
            self.fill((x, bottom), (1, 5), INK);
            self.texts.push((x - 11 * LETTER / 2, bottom + 6, INK, offset(time)));
        }
    }

    /// Every event gets a bar over its time, and a label where there is room for one.
    fn marks(&mut self, spectrogram: &Spectrogram, top: usize) {
        let x = |time: f64| {
            LEFT + ((time / spectrogram.seconds()).clamp(0.0, 1.0) * WIDTH as f64) as usize
        };
        let mut free_from = [0; LABEL_ROWS];
        for mark in &spectrogram.marks {
            let (left, colour) = (x(mark.start), if mark.is_miss { MISSED } else { DECODED });
            self.fill((left, top - 6), (x(mark.end).saturating_sub(left).max(2), 5), colour);
            let length = mark.label.chars().count() * LETTER + 8;
            let start = left.min(self.width.saturating_sub(length));
            let Some(row) = free_from.iter().position(|&free| free <= start) else { continue };
            free_from[row] = start + length;
            let y = top - 6 - (row + 1) * LINE;
            self.fill(
                (left, y + if start < left { LINE } else { 0 }),
                (1, top - 6 - y - if start < left { LINE } else { 0 }),
                colour,
            );
            self.texts.push((start + 4, y, colour, mark.label.clone()));
        }
    }

    fn with_texts_drawn(mut self) -> Self {
        for (left, top, colour, text) in std::mem::take(&mut self.texts) {
            for (at, letter) in text.chars().enumerate() {
                let Some(glyph) = get_raster(letter, FontWeight::Regular, RasterHeight::Size16)
                else {
                    continue;
                };
                for (row, inks) in self.pixels.chunks_mut(self.width).skip(top).zip(glyph.rows()) {
                    for (pixel, &ink) in row.iter_mut().skip(left + at * LETTER).zip(inks) {
                        *pixel = blend(*pixel, colour, f32::from(ink) / 255.0);
                    }
                }
            }
        }
        self
    }

    fn png(&self) -> anyhow::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(
            &mut bytes,
            self.width as u32,
            (self.pixels.len() / self.width) as u32,
        );
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(bytes)
    }

    fn svg(&self) -> anyhow::Result<String> {
        let size = format!(r#"width="{}" height="{}""#, self.width, self.pixels.len() / self.width);
        let image = base64::engine::general_purpose::STANDARD.encode(self.png()?);
        let text = |(x, y, [red, green, blue], text): &(usize, usize, Colour, String)| {
            let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
            format!(
                "<text x=\"{x}\" y=\"{}\" fill=\"rgb({red},{green},{blue})\">{text}</text>\n",
                y + 12
            )
        };
        Ok(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} font-family=\"monospace\" font-size=\"11.5\">\n\
             <image {size} href=\"data:image/png;base64,{image}\"/>\n{}</svg>\n",
            self.texts.iter().map(text).collect::<String>()
        ))
    }
}
