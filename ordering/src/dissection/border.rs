//! Cuts for a part that touches a *border*: vertices outside the graph that come after all of it, as those of a Schur
//! complement do.
//!
//! A separator of s vertices under a halo of h costs s³/3 + s²·h + s·h². The halo that separators leave is always about
//! their own size, so the usual cut ignores it. A border can be far larger and lie on one side, and should be split early.

use super::cut::{Cut, SEPARATOR};
use super::landmarks::LANDMARKS;
use super::levels::Extent;
use super::part::Part;
use super::refine::refine;
use super::separator::Context;
use crate::arena::Arena;
use crate::error::Result;

/// Smaller parts have too few flops.
const LEAST_PART: usize = 1000;
/// The least share of a part on either side.
const LEAST_SIDE: f64 = 0.15;
/// All separators of a half cost about these multiples of s³, s²·h and s·h² of its first, as measured on cubes.
const SUBTREE: [f64; 3] = [10.0, 7.0, 2.0];

/// The weights of some vertices, and of the halo that is next to them.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Load {
    weight: f64,
    halo: f64,
}

impl Load {
    fn plus(self, other: Self, times: f64) -> Self {
        Self { weight: self.weight + times * other.weight, halo: self.halo + times * other.halo }
    }
}

/// Of two sides and their separator. The separators of the sides are taken to scale from the `usual` one as in 3-D.
fn flops([first, second, separator]: [Load; 3], usual: f64) -> f64 {
    let all = first.plus(second, 1.0).plus(separator, 1.0);
    let polynomial = |[a, b, c]: [f64; 3], s: f64, h: f64| s * (a * s * s + b * s * h + c * h * h);
    let subtree = |side: Load| {
        let halo = side.halo + separator.halo + separator.weight;
        polynomial(SUBTREE, usual * (side.weight / all.weight).powi(2).cbrt(), halo)
    };
    polynomial([1.0 / 3.0, 1.0, 1.0], separator.weight, all.halo) + subtree(first) + subtree(second)
}

/// Replaces the `labels` of the usual `cut` by those of a level set, if that promises fewer flops. It is refined unless level sets
/// are known to be good as they are.
pub(super) fn reconsider(
    part: &Part,
    cut: Cut,
    labels: &mut [u8],
    is_regular: bool,
    mut arena: Arena,
    context: Context,
) -> Result<()> {
    let Context { border, distances, executor, .. } = context;
    if border.is_empty() || part.len() < LEAST_PART || part.vertices.iter().all(|&v| border[v as usize] == 0.0) {
        return Ok(());
    }
    let halo = arena.take::<f32>(part.len())?;
    share_halo(part, border, halo, arena.scope())?;
    let load = |k: usize| Load { weight: part.whole.weights[part.vertices[k] as usize].into(), halo: halo[k].into() };
    let loads_of = |labels: &[u8]| {
        let mut loads = [Load::default(); 3];
        for (k, &label) in labels.iter().enumerate() {
            loads[usize::from(label)] = loads[usize::from(label)].plus(load(k), 1.0);
        }
        loads
    };
    let usual = f64::from(cut.separator());
    let loads = loads_of(labels);
    let all = loads[0].plus(loads[1], 1.0).plus(loads[2], 1.0);

    let extent = Extent::of(part.vertices, distances, executor.bands(part.len(), part.len()), executor);
    let mut best = None;
    let mut least = f64::INFINITY;
    for axis in (0..LANDMARKS).filter(|&axis| extent.levels(axis) <= part.len() / 4) {
        let histogram = arena.scope().filled(extent.levels(axis), Load::default())?;
        for (k, &v) in part.vertices.iter().enumerate() {
            let level = &mut histogram[usize::from(distances[v as usize][axis] - extent.low[axis])];
            *level = level.plus(load(k), 1.0);
        }
        let mut nearer = Load::default();
        for (level, &separator) in (extent.low[axis]..=u16::MAX).zip(histogram.iter()) {
            let further = all.plus(nearer, -1.0).plus(separator, -1.0);
            let cost = flops([nearer, further, separator], usual);
            if nearer.weight.min(further.weight) > LEAST_SIDE * all.weight && cost < least {
                best = Some((axis, level));
                least = cost;
            }
            nearer = nearer.plus(separator, 1.0);
        }
    }
    let Some((axis, level)) = best else { return Ok(()) };
    let trial = arena.take::<u8>(part.len())?;
    for (label, &v) in trial.iter_mut().zip(part.vertices.iter()) {
        let distance = distances[v as usize][axis];
        *label = if distance == level { SEPARATOR } else { u8::from(distance > level) };
    }
    let mut rival = Cut(loads_of(trial).map(|load| load.weight as u32));
    if !is_regular {
        let mut arena = arena.scope();
        let graph = part.subgraph(&mut arena, executor)?;
        rival = refine(graph, trial, rival, 1, arena, executor)?;
    }
    if rival.separates() && flops(loads_of(trial), usual) < flops(loads, usual) {
        labels.copy_from_slice(trial);
    }
    Ok(())
}

/// Gives each vertex its share of the border, and of the separators around the part if there is room to list those.
fn share_halo(part: &Part, border: &[f32], halo: &mut [f32], mut arena: Arena) -> Result<()> {
    halo.iter_mut().zip(part.vertices.iter()).for_each(|(share, &v)| *share = border[v as usize]);
    part.publish(0..part.len());
    let leaving = || {
        part.vertices.iter().zip(0..).flat_map(|(&v, k)| {
            let outside = part.whole.adjacent(v as usize).iter().filter(|&&u| part.local(u) as usize >= part.len());
            outside.map(move |&u| [u, k])
        })
    };
    let count = leaving().count();
    if size_of::<[u32; 2]>() * (count + 1) <= arena.room() {
        let arcs = arena.take::<[u32; 2]>(count)?;
        arcs.iter_mut().zip(leaving()).for_each(|(slot, arc)| *slot = arc);
        arcs.sort_unstable();
        for arcs in arcs.chunk_by(|a, b| a[0] == b[0]) {
            let share = part.whole.weights[arcs[0][0] as usize] as f32 / arcs.len() as f32;
            arcs.iter().for_each(|&[_, k]| halo[k as usize] += share);
        }
    }
    Ok(())
}
