//! What all parts of the page share.

/// They can be told apart without full colour vision.
pub const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#6b6b6b"];

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

/// `caption` and `drawing` are markup.
pub fn figure(caption: &str, drawing: &str) -> String {
    format!(
        "<figure><figcaption>{caption}</figcaption><svg viewBox=\"0 0 380 256\" role=img>{drawing}</svg></figure>\n"
    )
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
