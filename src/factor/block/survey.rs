//! What the pivot tests need to know of a waiting column, and the choice of a window from that.

use crate::dense::{Candidate, Choice, Kernels, Rules};
use crate::resources::loops;
use crate::scalar::Field;

const NO_PARTNER: u32 = u32::MAX;
const STRETCH: usize = 256;

#[derive(Clone, Copy)]
pub struct Survey<S> {
    diagonal: S,
    /// The largest entry among the other candidates, and whose it is.
    link: S,
    partner: u32,
    /// The largest magnitude among all the rest.
    elsewhere: f64,
}

impl<S: Field> Survey<S> {
    pub fn empty() -> Self {
        Self { diagonal: S::zero(), link: S::zero(), partner: NO_PARTNER, elsewhere: 0.0 }
    }

    /// Surveys the line of candidate `place`; the first `candidates` entries are the candidates'.
    pub fn of(line: &[S], place: usize, candidates: usize, kernels: &Kernels<S>, hermitian: bool) -> Self {
        let diagonal = if hermitian { S::from_f64(line[place].parts().0) } else { line[place] };
        // The search for the place of the largest entry is scalar, so it is left a short stretch.
        let mut largest = 0.0;
        let mut stretch = 0..0;
        for places in loops::parts(0..place, STRETCH).chain(loops::parts(place + 1..candidates, STRETCH)) {
            let size = kernels.largest(&line[places.clone()]);
            if size > largest {
                largest = size;
                stretch = places;
            }
        }
        let partner = stretch.find(|&r| line[r].parts().0.abs() == largest || line[r].parts().1.abs() == largest);
        let elsewhere = kernels.largest_except(line, place, partner.unwrap_or(place));
        let link = partner.map_or(S::zero(), |r| line[r].conjugate_if(hermitian));
        Self { diagonal, link, partner: partner.map_or(NO_PARTNER, |r| r as u32), elsewhere }
    }

    /// As the tests see it when it is paired with `other`.
    fn beside(&self, other: u32) -> Candidate<S> {
        let elsewhere = if self.partner == other { self.elsewhere } else { self.elsewhere.max(self.link.magnitude()) };
        Candidate { diagonal: self.diagonal, elsewhere }
    }
}

/// The pivot that candidate `q` offers, as the one or two places in it, and its growth.
fn offer<S: Field>(surveys: &[Survey<S>], q: u32, rules: &Rules) -> ([u32; 2], f64) {
    let survey = &surveys[q as usize];
    let alone = rules.single_growth(survey.diagonal, survey.elsewhere.max(survey.link.magnitude()));
    let r = survey.partner;
    if r == NO_PARTNER || rules.is_good(alone) {
        return ([q, q], alone);
    }
    match rules.best(survey.beside(r), survey.link, surveys[r as usize].beside(q)) {
        (Choice::Candidate, growth) => ([q, q], growth),
        (Choice::Partner, growth) => ([r, r], growth),
        (Choice::Both, growth) => ([q, r], growth),
    }
}

/// At most `width` places, ascending: candidates that pass, then others that may pass after them.
/// It is empty if none or fewer than `least` pass, except at a root, where the best is taken anyway.
pub fn choose_window<S: Field>(
    surveys: &[Survey<S>],
    rules: &Rules,
    width: usize,
    least: usize,
    at_root: bool,
) -> Vec<u32> {
    let offers = || (0..surveys.len() as u32).map(|q| offer(surveys, q, rules));
    let mut window = std::collections::BTreeSet::new();
    for (places, _) in offers().filter(|&(_, growth)| rules.allows(growth)) {
        if window.len() + 2 > width.max(2) {
            break;
        }
        window.extend(places);
    }
    if window.len() < least && !at_root {
        return Vec::new();
    }
    if window.is_empty() && at_root {
        window.extend(offers().min_by(|a, b| a.1.total_cmp(&b.1)).into_iter().flat_map(|(places, _)| places));
    }
    for place in 0..surveys.len() as u32 {
        if window.is_empty() || window.len() >= width {
            break;
        }
        window.insert(place);
    }
    window.into_iter().collect()
}
