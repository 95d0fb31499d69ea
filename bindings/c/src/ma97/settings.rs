//! What MA97's controls and the environment mean here.

use super::layout::Control;
use crate::status::{Failure, Outcome, Status};
use oocldl::{Options, Ordering, Scaling, Solver};
use std::ffi::c_int;
use std::io::Write;

/// `positions` has the place of each variable in the pivot order.
pub fn ordering(control: &Control, positions: Option<&[c_int]>) -> Outcome<Ordering> {
    Ok(match (control.ordering, positions) {
        (0, Some(positions)) => {
            let mut order = vec![usize::MAX; positions.len()];
            for (variable, &position) in positions.iter().enumerate() {
                let place = order.get_mut(position.wrapping_sub(c_int::from(control.f_arrays != 0)) as usize);
                *place.ok_or_else(|| Failure::input(format!("`order` has a position {position}")))? = variable;
            }
            Ordering::Given(order)
        }
        (0, None) => return Err(Failure::usage("`ordering` is 0, but `order` is a null pointer")),
        (1 | 2, _) => Ordering::Amd,
        (7 | 8, _) => Ordering::Matching,
        _ => Ordering::Auto,
    })
}

pub fn options(control: &Control, scale: Option<&[f64]>) -> Outcome<Options> {
    let scaling = match (control.scaling, scale) {
        (..=0, Some(scale)) => Scaling::Given(scale.to_vec()),
        (1 | 3, _) => Scaling::Matching,
        (4, _) => Scaling::Log,
        // Also when none is asked for, since `small` is here relative to the scaled matrix.
        _ => Scaling::Ruiz,
    };
    // The caller refines, and raises the threshold when it sees fit.
    let mut options = Options::new().refine(false).scaling(scaling);
    options = options.threshold(control.u.clamp(0.0, 0.5)).zero_tolerance(control.small.abs());
    for (variable, name) in [("OOCLDL_MEMORY", "memory"), ("OOCLDL_THREADS", "threads")] {
        if let Some(value) = std::env::var_os(variable).filter(|value| !value.is_empty()) {
            let set = options.set(name, &value.to_string_lossy());
            options = set.map_err(|error| Failure::usage(format!("{variable}: {error}")))?;
        }
    }
    let folders = std::env::var_os("OOCLDL_STORE").unwrap_or_default();
    Ok(std::env::split_paths(&folders).filter(|folder| !folder.as_os_str().is_empty()).fold(options, Options::store))
}

/// Appends a line of JSON to the file that `OOCLDL_LOG` names, if any.
pub fn log(solver: &Solver<f64>) -> Outcome {
    let Some(path) = std::env::var_os("OOCLDL_LOG").filter(|path| !path.is_empty()) else { return Ok(()) };
    let line = format!("{}\n", serde_json::Value::from(solver));
    let file = std::fs::File::options().create(true).append(true).open(&path);
    file.and_then(|mut file| file.write_all(line.as_bytes())).map_err(|error| Failure {
        status: Status::OocldlStorage,
        message: format!("OOCLDL_LOG: {}: {error}", path.display()),
    })
}
