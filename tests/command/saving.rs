//! Saved factors, signals and resuming.

use crate::desk::Desk;
use std::process::{Child, Command, Stdio};

#[test]
fn a_saved_factor_is_described_verified_and_solved_from() {
    let desk = Desk::new();
    let made = desk.json(0, "factor indefinite.mtx --save f --precision mixed");
    let described = desk.json(0, "info f --verify");
    ["n", "inertia", "determinant", "factor_entries", "precision"]
        .into_iter()
        .for_each(|key| assert_eq!(described[key], made[key]));
    desk.json(0, "solve f --rhs indefinite-rhs.mtx --output x.txt");
    desk.assert_holds("x.txt", &[1.0, 1.0, 2.0, 1.0, 3.0, 1.0, 4.0, 1.0]);
    assert!(desk.json(2, "factor saddle.mtx --save f")["error"]["message"].as_str().unwrap().contains("--overwrite"));
    desk.json(2, "solve f --shift 1");
    desk.json(0, "factor saddle.mtx --save f --overwrite");
    assert_eq!(desk.json(0, "info f")["n"], 6);
    ["info nowhere", "solve store", "factor saddle.mtx --save saddle.mtx"]
        .into_iter()
        .for_each(|call| drop(desk.json(5, call)));
}

/// Starts a command, and asks it to end once `wait` returns. Also returns the exit code that this should give.
#[cfg(unix)]
fn interrupted(command: &mut Command, wait: impl FnOnce(&mut Child)) -> (Child, i32) {
    let mut child = command.spawn().unwrap();
    wait(&mut child);
    // SAFETY: it only sends a signal, to a child that has not been waited for.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGTERM) }, 0);
    (child, 143)
}

/// Only Ctrl-Break can be sent to one group of processes.
#[cfg(windows)]
fn interrupted(command: &mut Command, wait: impl FnOnce(&mut Child)) -> (Child, i32) {
    use std::os::windows::process::CommandExt;
    use windows_sys::Win32::System::Console::{AllocConsole, CTRL_BREAK_EVENT, GenerateConsoleCtrlEvent};
    use windows_sys::Win32::System::Threading::CREATE_NEW_PROCESS_GROUP;
    // SAFETY: it takes nothing, and fails harmlessly if there is a console already.
    unsafe { AllocConsole() };
    let mut child = command.creation_flags(CREATE_NEW_PROCESS_GROUP).spawn().unwrap();
    wait(&mut child);
    // SAFETY: it only sends an event, to the group of the child alone.
    assert_ne!(unsafe { GenerateConsoleCtrlEvent(CTRL_BREAK_EVENT, child.id()) }, 0);
    (child, 130)
}

#[test]
fn a_signal_leaves_a_folder_that_resumes() {
    let desk = Desk::new();
    desk.json(0, "generate helmholtz 44 --output a.mtx");
    let call = "factor a.mtx --save f --memory 48MiB --threads 1 --kernel portable";
    let (mut child, code) = interrupted(desk.command(call).stdout(Stdio::null()).stderr(Stdio::null()), |child| {
        while !desk.0.path().join("f/oocldl.checkpoint").exists() && child.try_wait().unwrap().is_none() {
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
    });
    assert_eq!(child.wait().unwrap().code(), Some(code));
    desk.json(5, "solve f");
    assert!(desk.json(0, &format!("{call} --resume"))["resumed_phases"].as_u64().unwrap() > 0);
    desk.json(0, "solve f");
}
