//! The thread that receives the users' bursts. It listens only in the windows that were granted,
//! so it never hears the base station's own frames.

use crate::link::Arrival;
use crate::phy::{Frame, Receiver, Stage};
use crate::pipeline::ring::{RingReader, Slices};
use crate::pipeline::state::RunState;
use crate::pipeline::user::receiver::annotation;
use crate::recorder::Annotator;
use crate::transport::feedback::Post;
use crate::{Result, Sample};
use std::ops::Range;

pub(crate) struct UplinkReceiver {
    pub receiver: Receiver,
    pub windows: crossbeam_channel::Receiver<Range<i64>>,
    pub post: Post,
    pub annotator: Option<Annotator>,
}

impl UplinkReceiver {
    pub fn run(self, mut ring: RingReader, run: &RunState) -> Result<()> {
        let Self { mut receiver, windows, post, annotator } = self;
        let (mut open, mut blocks) = (Vec::<Range<i64>>::with_capacity(64), Vec::new());
        let mut hear = |stage, frame: &Frame| {
            if stage == Stage::Whole
                && let Some(arrival) = Arrival::of(frame, &mut blocks)
            {
                post.send(frame.known_at, arrival.user, Some(arrival), &blocks);
                annotator.iter().for_each(|annotator| annotator.annotate(annotation(frame, arrival.user)));
            }
        };
        let mut take = |time: i64, antennas: &[&[Sample]], _| -> Result<()> {
            if time != receiver.time() {
                receiver.finish_by_stages(time, &mut hear);
            }
            open.retain(|window| window.end > time);
            open.extend(windows.try_iter());
            open.sort_unstable_by_key(|window| window.start);
            let end = time + antennas[0].len() as i64;
            for window in open.iter().take_while(|window| window.start < end) {
                receiver.blank_until(window.start, &mut hear);
                let span = (receiver.time() - time) as usize
                    ..(window.end.clamp(receiver.time(), end) - time) as usize;
                let heard: Slices = antennas.iter().map(|samples| &samples[span.clone()]).collect();
                receiver.push_by_stages(&heard, &mut hear)?;
            }
            receiver.blank_until(end, &mut hear);
            run.lockstep.heard(0, end);
            Ok(())
        };
        while ring.read(&mut take)? {}
        receiver.finish_by_stages(0, &mut hear);
        Ok(())
    }
}
