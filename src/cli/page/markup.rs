//! What all parts of the page share.

/// They can be told apart without full colour vision.
pub const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#6b6b6b"];

/// The size of a figure's drawing, the baseline of the title under it, and the width of a digit in the widest fonts.
pub const WIDTH: f64 = 380.0;
const HEIGHT: f64 = 256.0;
const TITLE_LINE: f64 = HEIGHT - 4.0;
pub const DIGIT_WIDTH: f64 = 7.0;

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

/// `caption` and `drawing` are markup.
pub fn figure(caption: &str, drawing: &str) -> String {
    let svg = format!("<svg viewBox=\"0 0 {WIDTH} {HEIGHT}\" role=img>{drawing}</svg>");
    format!("<figure><figcaption>{caption}</figcaption>{svg}</figure>\n")
}

/// The title of a figure's horizontal axis.
pub fn axis_title(middle: f64, title: &str) -> String {
    format!("<text x={middle:.0} y={TITLE_LINE} text-anchor=middle>{title}</text>")
}

/// One item of a legend, for a caption. `name` is markup.
pub fn key(colour: &str, name: &str) -> String {
    format!(" <span><b style=\"color:{colour}\">■</b> {name}</span>")
}

/// The least of 1, 2 and 5 times a power of ten that cuts `span` into at most `most` parts.
pub fn round_step(span: f64, most: f64) -> f64 {
    let power = 10f64.powf((span / most).log10().floor());
    let steps = [1.0, 2.0, 5.0].map(|digit| digit * power);
    steps.into_iter().find(|step| span / step <= most).unwrap_or(10.0 * power)
}

/// The label of a tick. Ten digits hide the rounding in a multiple of the step.
pub fn tick_label(tick: f64) -> String {
    let value: f64 = format!("{tick:.10e}").parse().unwrap_or(tick);
    if value == 0.0 || (1e-3..1e5).contains(&value.abs()) { (value + 0.0).to_string() } else { format!("{value:e}") }
}
