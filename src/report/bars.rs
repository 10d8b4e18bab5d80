//! Named bars, one under another, each with its interval.

use super::canvas::{self, Align, Colour, FAINT, GREY, INK, LINE, TEXT, WIDTH, shortened, text_width};
use super::numbers::interval;
use crate::stats::Estimate;

/// `words` says what the bars measure. Only those above 0 are drawn.
pub fn bars(title: &str, words: &str, colour: Colour, bars: &[(&str, Estimate)]) -> String {
    const ROW: f64 = 22.0;
    let names: Vec<String> = bars.iter().map(|(name, _)| shortened(name, TEXT, 130.0)).collect();
    let left = 14.0 + names.iter().map(|name| text_width(name, TEXT)).fold(0.0, f64::max);
    // One for which little was seen has a wide interval that would dwarf the others.
    let seen = || bars.iter().map(|(_, bar)| bar).filter(|bar| bar.value > 0.0);
    let (most, right) = (seen().map(|bar| bar.high.min(3.0 * bar.value)).fold(0.0, f64::max), WIDTH - 70.0);
    canvas::figure(title, LINE + ROW * bars.len() as f64 + 8.0, |canvas, top| {
        canvas.text(words, (8.0, top + 6.0), Align::Left, GREY);
        let x = |value: f64| left + (right - left) * (value / most).clamp(0.0, 1.0);
        for (at, (name, (_, bar))) in names.iter().zip(bars).enumerate() {
            let y = top + LINE + ROW * (at as f64 + 0.5);
            canvas.text(name, (left - 6.0, y), Align::Right, INK);
            canvas.line(&[(left, y), (right, y)], FAINT, 1.0);
            if bar.value > 0.0 {
                canvas.rectangle((left, y - 7.0), (x(bar.value), y + 7.0), colour, 0.85);
            }
            if bar.value > 0.0 && bar.low < bar.high {
                canvas.line(&[(x(bar.low), y), (x(bar.high), y)], INK, 1.5);
            }
            canvas.text(&shortened(&interval(bar).0, TEXT, 60.0), (WIDTH - 8.0, y), Align::Right, INK);
        }
    })
}
