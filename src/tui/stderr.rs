//! Keeps what libraries print off the screen: libtorch and cuDNN write their warnings straight to
//! standard error. It is held back while the workbench has the terminal, and shown afterwards.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek};
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::sync::{Mutex, PoisonError};

/// Only so much is shown afterwards, since a library may repeat a warning for every batch.
const SHOWN_BYTES: u64 = 4096;

/// The real standard error, and the file that stands in for it.
static HELD: Mutex<Option<(OwnedFd, File)>> = Mutex::new(None);

fn redirect(to: &impl AsRawFd) {
    // SAFETY: `dup2` takes no pointers, and standard error stays open throughout.
    unsafe { libc::dup2(to.as_raw_fd(), libc::STDERR_FILENO) };
}

pub fn hold_back() {
    let mut held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
    if held.is_none() && io::stderr().is_terminal() {
        *held = io::stderr().as_fd().try_clone_to_owned().ok().zip(tempfile::tempfile().ok());
        if let Some((_, file)) = &*held {
            redirect(file);
        }
    }
}

pub fn release() {
    let Some((real, mut file)) = HELD.lock().unwrap_or_else(PoisonError::into_inner).take() else { return };
    redirect(&real);
    file.rewind().and_then(|()| io::copy(&mut file.take(SHOWN_BYTES), &mut io::stderr())).ok();
}
