//! Sends a state's batches to the command of `--pipe-to`.

use super::Status;
use super::console::say;
use super::inputs::KEY_VARIABLE;
use super::resume::OpenState;
use crate::batch::Waiting;
use crate::error::Result;
use crate::sink::CommandSettings;
use crate::source::Stop;
use crate::state::Head;

/// The environment of a command. `offset` says where in the state's output its input starts.
pub fn variables(
    head: Option<&Head>,
    offset: Option<u64>,
    host: Option<&str>,
) -> Vec<(&'static str, Option<String>)> {
    vec![
        (KEY_VARIABLE, None),
        ("SCRUB_PA_OFFSET", offset.map(|offset| offset.to_string())),
        ("SCRUB_PA_STREAM", head.map(Head::stream_name)),
        ("SCRUB_PA_HOST", host.map(str::to_owned)),
    ]
}

pub struct Courier<'a> {
    pub command: &'a str,
    pub stop: &'a Stop,
}

impl Courier<'_> {
    /// Sends the batch that an earlier run has left, if any. That run could not give its status.
    pub fn catch_up(&self, state: &mut OpenState) -> Result<Status> {
        let Waiting::Batch(summary) = &state.waiting else {
            return state.outbox.clear().map(|()| Status::Complete);
        };
        let complaint = summary.complaint();
        self.send(summary.host.clone().as_deref(), state)?;
        let Some(complaint) = complaint else { return Ok(Status::Complete) };
        say(format_args!("delivered the batch that waited, in which {complaint}"));
        Ok(Status::SomethingMissed)
    }

    /// Sends the batch that the state notes, if any. It was made for this `host`.
    pub fn send(&self, host: Option<&str>, state: &mut OpenState) -> Result<()> {
        let head = state.head();
        let Some(digest) = head.waiting_batch else { return Ok(()) };
        let variables = variables(Some(head), head.piped.checked_sub(1), host);
        let settings = CommandSettings {
            line: self.command,
            variables,
            continues: false,
            receipt: None,
            stop: self.stop,
        };
        state.outbox.send(&digest, settings)?;
        state.saver.confirm_batch()?;
        state.outbox.clear()
    }
}
