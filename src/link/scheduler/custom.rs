//! Plans frames for a precoder that a user wrote. It may be slow, so it is asked about only a few
//! sets of users in a frame, and each subband then takes the set that carries most.

use super::information::{INFORMATION, decibels};
use super::outer_loop::OuterLoop;
use super::{Origin, Scheduler, Situation, Users, choose_rates, members, problem};
use crate::Result;
use crate::dsp::{MAX_LAYERS, MAX_USERS};
use crate::fec::Code;
use crate::link::settings::Technique;
use crate::precoding::custom::{self, Csi, Prototype, Weights};
use crate::precoding::{Allocation, Precoder, Problem, SUBBANDS, Share, subband_carriers, subband_of};
use crate::simd::LANES;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

/// Most calls of the precoder for one frame.
const MOST_SETS: usize = 5;

pub(crate) type Task = Box<dyn FnOnce() + Send>;
/// Runs the tasks of the precoder of that name away from the caller, who must not be held up.
pub(crate) type Background = Arc<dyn Fn(&'static str, Task) + Send + Sync>;

/// The precoder's answer for one set of users.
struct Proposal {
    users: Users,
    weights: Vec<Weights>,
}

/// The precoder comes back with its answers.
type Answer = (Box<dyn custom::Precoder>, Result<Vec<Proposal>>, Origin);

pub(super) struct Designer {
    name: &'static str,
    /// `None` while it is at work.
    idle: Option<Box<dyn custom::Precoder>>,
    answer: Option<Receiver<Answer>>,
    background: Option<Background>,
    proposals: Vec<Proposal>,
    /// What they rest on.
    origin: Origin,
    /// The sets in use, the one with most subbands first.
    favourites: Vec<Users>,
    /// Which user the next challenger adds to the favourite, or takes from it.
    turn: usize,
}

impl Designer {
    pub fn new(name: &'static str, prototype: Prototype, background: Option<Background>) -> Self {
        Self {
            name,
            idle: Some(prototype.instance()),
            answer: None,
            background,
            proposals: Vec::new(),
            origin: Origin::default(),
            favourites: Vec::new(),
            turn: 0,
        }
    }

    /// The sets to try: those in use, and then the neighbours of the favourite in turn.
    fn candidates(&mut self, ready: Users, overdue: Users) -> Vec<Users> {
        let mut sets = Vec::new();
        let add = |sets: &mut Vec<Users>, set: Users| {
            let set = set & ready | overdue;
            if set != 0 && !sets.contains(&set) {
                sets.push(set);
            }
        };
        self.favourites.iter().take(MOST_SETS - 1).for_each(|&set| add(&mut sets, set));
        if sets.is_empty() {
            sets.push(ready);
        }
        let favourite = sets[0];
        for _ in 0..MAX_USERS {
            if sets.len() < MOST_SETS && self.idle.is_some() {
                add(&mut sets, favourite ^ 1 << self.turn);
                self.turn = (self.turn + 1) % MAX_USERS;
            }
        }
        sets
    }

    /// Takes in the answer to the last question, if it has come.
    fn collect(&mut self) -> Result<()> {
        let Some((precoder, proposals, origin)) =
            self.answer.as_ref().and_then(|answer| answer.try_recv().ok())
        else {
            return Ok(());
        };
        (self.idle, self.origin) = (Some(precoder), origin);
        self.proposals = proposals?;
        Ok(())
    }

    /// Asks for a design for each set, unless the precoder is still at work.
    fn ask(&mut self, sets: &[Users], problem: &Problem, situation: &Situation) -> Result<()> {
        let Some(mut precoder) = self.idle.take() else { return Ok(()) };
        let question = |&users: &Users| (users, Csi::of(&Problem { users: &members(users), ..*problem }));
        let questions: Vec<_> = sets.iter().map(question).collect();
        let (name, origin, (reply, answer)) = (self.name, situation.origin, channel());
        self.answer = Some(answer);
        let task = move || {
            let propose = |(users, csi): &(Users, Csi)| {
                Ok(Proposal { users: *users, weights: custom::design(name, &mut *precoder, csi)? })
            };
            let proposals = questions.iter().map(propose).collect();
            // The link may have ended meanwhile.
            let _ = reply.send((precoder, proposals, origin));
        };
        match &self.background {
            Some(background) => background(name, Box::new(task)),
            None => task(),
        }
        self.collect()
    }
}

/// The weighted data bits of each subband, with each user's SNR multiplied by its scale.
fn worth_by_subband(
    precoder: &Precoder,
    snr_scales: [f32; MAX_USERS],
    weights: [f32; MAX_USERS],
) -> [f32; SUBBANDS] {
    let (mut worth, carriers) = ([0.0; SUBBANDS], precoder.beams.carriers());
    for (block, snrs) in precoder.snr.iter().enumerate() {
        for stream in &precoder.layout.streams {
            for (layer, &snr) in snrs.iter().enumerate().skip(stream.first_layer).take(stream.qams.len()) {
                let snrs_db = decibels(snr * snr_scales[stream.user]).0;
                for (carrier, snr_db) in (block * LANES..carriers).zip(snrs_db) {
                    let is_folded = precoder.unfolded_layers(carrier) >> layer & 1 == 0;
                    worth[subband_of(carrier, carriers)] +=
                        weights[stream.user] * INFORMATION.carried(is_folded, snr_db);
                }
            }
        }
    }
    worth
}

/// The powers that a precoder's beams have.
fn allocation_of(precoder: &Precoder) -> Allocation {
    Allocation(std::array::from_fn(|subband| {
        let mut powers = [0.0; MAX_LAYERS];
        for (layer, power) in powers.iter_mut().enumerate().take(precoder.layout.layers) {
            *power = precoder.mean_power(layer, subband_carriers(subband, precoder.beams.carriers()));
        }
        Share { powers, linear_layers: 1 }
    }))
}

impl Scheduler {
    /// Plans a frame from the newest designs. Returns false if none suits the users who are ready.
    pub(super) fn plan_custom(
        &mut self,
        designer: &mut Designer,
        situation: &Situation,
        ready: Users,
        overdue: Users,
    ) -> Result<bool> {
        let problem = problem(&self.settings, situation, &[], self.antennas.layers_per_user());
        designer.collect()?;
        let sets = if self.settings.adapts() { designer.candidates(ready, overdue) } else { vec![ready] };
        designer.ask(&sets, &problem, situation)?;

        let suits = |proposal: &&Proposal| proposal.users & !ready == 0 && overdue & !proposal.users == 0;
        let proposals: Vec<_> = designer.proposals.iter().filter(suits).collect();
        let Some(first) = proposals.first() else { return Ok(false) };
        self.origin = designer.origin;
        match self.settings.fixed_rate() {
            Some((qam, code_rate)) => {
                self.precoder.load(&Problem { users: &members(first.users), ..problem }, &first.weights);
                self.set_fixed_rate(qam, code_rate);
            }
            None => {
                let chosen = self.choose(&proposals, &problem);
                self.adopt(chosen, &problem);
                designer.favourites = proposals.iter().map(|proposal| proposal.users).collect();
                let subbands = |set: Users| chosen.iter().filter(|proposal| proposal.users == set).count();
                designer.favourites.retain(|&set| subbands(set) > 0);
                designer.favourites.sort_by_key(|&set| std::cmp::Reverse(subbands(set)));
            }
        }
        Ok(!self.precoder.layout.streams.is_empty())
    }

    /// The best proposal for each subband, on the channel as it is now.
    fn choose<'a>(&mut self, proposals: &[&'a Proposal], problem: &Problem) -> [&'a Proposal; SUBBANDS] {
        let (snr_scales, weights) =
            (self.schemes[0].1.map(OuterLoop::snr_scale), self.shares.weights(self.settings.fairness));
        let mut best = [(f32::MIN, proposals[0]); SUBBANDS];
        for &proposal in proposals {
            self.trial.load(&Problem { users: &members(proposal.users), ..*problem }, &proposal.weights);
            let worth = if self.settings.fec() == Code::Conv {
                let rates = choose_rates(&self.settings, &mut self.trial, snr_scales, None);
                [rates.worth(weights); SUBBANDS]
            } else {
                let worth = worth_by_subband(&self.trial, snr_scales, weights);
                if self.settings.uses(Technique::Selection) { worth } else { [worth.iter().sum(); SUBBANDS] }
            };
            for (best, worth) in best.iter_mut().zip(worth).filter(|(best, worth)| *worth > best.0) {
                *best = (worth, proposal);
            }
        }
        best.map(|(_, proposal)| proposal)
    }

    /// Makes one precoder of them, and sets its rates.
    fn adopt(&mut self, chosen: [&Proposal; SUBBANDS], problem: &Problem) {
        let Self { settings, precoder, .. } = self;
        let served = members(chosen.iter().fold(0, |served, proposal| served | proposal.users));
        let (problem, users) =
            (Problem { users: &served, ..*problem }, chosen.map(|part| members(part.users)));
        precoder.load_by_subband(&problem, std::array::from_fn(|k| (&users[k][..], &chosen[k].weights[..])));
        let allocation = allocation_of(precoder);
        if settings.fec() == Code::Ldpc && precoder.layout.scheme.folds {
            precoder.shapes = settings.uses(Technique::Shaping) && precoder.layout.layers > 1;
            if settings.uses(Technique::GainLevels) {
                precoder.level_gains(&problem);
            }
        }
        let snr_scales = self.schemes[0].1.map(OuterLoop::snr_scale);
        self.rates = choose_rates(settings, precoder, snr_scales, Some(&allocation));
        self.rest_idle_loops();
    }
}
