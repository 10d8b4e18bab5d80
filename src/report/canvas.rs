//! Shapes and text on an SVG of fixed width, narrow enough to read on a phone.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

pub const WIDTH: f64 = 440.0;
pub const TEXT: f64 = 12.0;
pub const LINE: f64 = 17.0;
/// Plotters places everything on whole pixels, so it draws at this multiple of the size shown.
const ZOOM: f64 = 4.0;
/// Plotters divides a font's size by this.
const FONT_FACTOR: f64 = 1.24;
const MARK: &str = "<svg class=\"gridodds\"";

pub type Colour = (u8, u8, u8);
pub type Point = (f64, f64);

pub const INK: Colour = (34, 34, 34);
pub const GREY: Colour = (120, 120, 120);
pub const FAINT: Colour = (226, 226, 226);
/// Okabe and Ito's colours, which stay distinct under each kind of colour blindness.
pub const PALETTE: [Colour; 7] =
    [(0, 114, 178), (213, 94, 0), (0, 158, 115), (204, 121, 167), (230, 159, 0), (86, 180, 233), (60, 60, 60)];

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Centre,
    Right,
}

pub struct Canvas<'a>(DrawingArea<SVGBackend<'a>, Shift>);

/// Whether a file is a figure that this program drew.
pub fn is_own_figure(text: &str) -> bool {
    text.starts_with(MARK)
}

/// No less than the width in the widest of the usual sans-serif fonts.
pub fn text_width(text: &str, size: f64) -> f64 {
    let em = |character: char| match character {
        'i' | 'l' | 'j' | '.' | ',' | ' ' | ':' | ';' | '\'' | '|' => 0.33,
        'f' | 't' | 'r' | '(' | ')' | '-' | 'I' | '/' => 0.43,
        'm' | 'M' | 'W' | '%' | '@' => 1.0,
        'a'..='v' | 'x'..='z' | '0'..='9' => 0.64,
        ' '..='~' | '\u{a0}'..='\u{24f}' => 0.85,
        _ => 1.25,
    };
    size * text.chars().map(em).sum::<f64>()
}

/// Ends with an ellipsis if it would be wider than `width`.
pub fn shortened(text: &str, size: f64, width: f64) -> String {
    let text = text.replace(char::is_control, " ");
    if text_width(&text, size) <= width {
        return text;
    }
    let mut used = text_width("…", size);
    let fits = |character: &char| {
        used += text_width(character.encode_utf8(&mut [0; 4]), size);
        used <= width
    };
    text.chars().take_while(fits).chain(['…']).collect()
}

/// Breaks `text` into lines that fit the figure.
pub fn wrapped(text: &str, size: f64) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut().filter(|line| text_width(&format!("{line} {word}"), size) <= WIDTH - 16.0) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(shortened(word, size, WIDTH - 16.0)),
        }
    }
    lines
}

fn pixel((x, y): Point) -> (i32, i32) {
    ((x * ZOOM).round() as i32, (y * ZOOM).round() as i32)
}

fn paint((red, green, blue): Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

/// A figure: its title, and then `height` for `draw`, which is told where that room starts.
pub fn figure(title: &str, height: f64, draw: impl FnOnce(&Canvas, f64)) -> String {
    // Bold letters are wider.
    let lines = wrapped(title, 1.13 * (TEXT + 1.0));
    let top = 8.0 + (LINE + 1.0) * lines.len() as f64;
    let (size, mut svg) = (pixel((WIDTH, (top + height).ceil())), String::new());
    {
        let canvas = Canvas(SVGBackend::with_string(&mut svg, (size.0 as u32, size.1 as u32)).into_drawing_area());
        canvas.rectangle((0.0, 0.0), (WIDTH, top + height + 1.0), (255, 255, 255), 1.0);
        for (at, line) in lines.iter().enumerate() {
            canvas.write(line, (8.0, 14.0 + (LINE + 1.0) * at as f64), Align::Left, (TEXT + 1.0, FontStyle::Bold), INK);
        }
        draw(&canvas, top);
    }
    let body = svg
        .split_once('>')
        .map_or("", |(_, body)| body)
        .replace(" opacity=\"1\"", "")
        .replace(" font-family=\"sans-serif\"", "")
        .replace(">\n", ">")
        .replace("\n<", "<");
    let (label, height) =
        (maud::html! { (title.replace(char::is_control, " ")) }.into_string(), f64::from(size.1) / ZOOM);
    format!(
        "{MARK} xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" aria-label=\"{label}\" width=\"{WIDTH}\" \
         height=\"{height}\" viewBox=\"0 0 {} {}\" font-family=\"sans-serif\" stroke-linejoin=\"round\">{body}\n",
        size.0, size.1
    )
}

/// Drawing into a string cannot fail, so the results of `draw` are dropped.
impl Canvas<'_> {
    fn write(&self, text: &str, at: Point, align: Align, (size, weight): (f64, FontStyle), colour: Colour) {
        let anchor = Pos::new([HPos::Left, HPos::Center, HPos::Right][align as usize], VPos::Center);
        let style = ("sans-serif", size * ZOOM * FONT_FACTOR, weight).into_font().color(&paint(colour)).pos(anchor);
        let _ = self.0.draw(&Text::new(text, pixel(at), style));
    }

    pub fn text(&self, text: &str, at: Point, align: Align, colour: Colour) {
        self.write(text, at, align, (TEXT, FontStyle::Normal), colour);
    }

    pub fn line(&self, points: &[Point], colour: Colour, width: f64) {
        let _ = self.0.draw(&PathElement::new(
            points.iter().copied().map(pixel).collect::<Vec<_>>(),
            paint(colour).stroke_width((width * ZOOM) as u32),
        ));
    }

    /// Dashes of `length`, with gaps of 4.
    pub fn dashed(&self, points: &[Point], colour: Colour, width: f64, length: f64) {
        let style = paint(colour).stroke_width((width * ZOOM) as u32);
        let _ = self.0.draw(&plotters::element::DashedPathElement::new(
            points.iter().copied().map(pixel),
            (length * ZOOM) as u32,
            (4.0 * ZOOM) as u32,
            style,
        ));
    }

    pub fn polygon(&self, points: &[Point], colour: Colour, opacity: f64) {
        let _ = self
            .0
            .draw(&Polygon::new(points.iter().copied().map(pixel).collect::<Vec<_>>(), paint(colour).mix(opacity)));
    }

    pub fn rectangle(&self, corner: Point, opposite: Point, colour: Colour, opacity: f64) {
        let _ = self.0.draw(&Rectangle::new([pixel(corner), pixel(opposite)], paint(colour).mix(opacity).filled()));
    }

    pub fn dot(&self, at: Point, radius: f64, colour: Colour) {
        let _ = self.0.draw(&Circle::new(pixel(at), (radius * ZOOM) as i32, paint(colour).filled()));
    }
}
