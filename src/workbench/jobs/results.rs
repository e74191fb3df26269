//! The latest job of each kind, with its result.
//!
//! The only way to a result is to name the job that is wanted now. If that differs from the last of its kind, the
//! last is cancelled and the new one started. So nothing has to be marked as stale, and results can be asked for in
//! any order.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};

use rustc_hash::FxHashMap;

use super::job::{Answer, Job, JobContext, JobRunner};
use super::workers::{Activity, Waker, Workers, run_guarded};

/// What a running job sends to the thread that draws.
enum JobUpdate<T> {
    Partial(T),
    Finished(T),
    Failed(anyhow::Error),
}

/// A job that has been started. Dropping this cancels it.
struct RunningJob<T> {
    activity: Activity,
    updates: Receiver<JobUpdate<T>>,
}

impl<T> Drop for RunningJob<T> {
    fn drop(&mut self) {
        self.activity.monitor.cancel();
    }
}

enum JobStage<T> {
    NotStarted,
    Running(RunningJob<T>),
    /// The result `is_new` until [`Results::take_if_new`] has given it out.
    Finished {
        is_new: bool,
    },
    Failed(Arc<anyhow::Error>),
}

/// The latest job of one kind. This starts it, cancels it and remembers its result.
struct JobSlot<J: Job> {
    job: J,
    stage: JobStage<J::Output>,
    value: Option<Arc<J::Output>>,
    /// An earlier job, whose result is shown until this one has any.
    stand_in: Option<(J, Arc<J::Output>)>,
    /// Whether anything has asked for the job since the last call of [`Results::cancel_unwanted`].
    was_asked_for: bool,
    workers: Workers,
}

impl<J: Job> JobSlot<J> {
    fn new(job: J) -> Self {
        Self {
            job,
            stage: JobStage::NotStarted,
            value: None,
            stand_in: None,
            was_asked_for: true,
            workers: Workers::new(),
        }
    }

    /// Freeing a long sentence's chart takes longer than a frame, so another thread does it.
    fn drop_in_background(&mut self, old: Option<impl Send + 'static>) {
        if let Some(old) = old {
            self.workers.run(move || drop(old));
        }
    }

    fn replace_job(&mut self, job: J) {
        let old_job = std::mem::replace(&mut self.job, job);
        self.stage = JobStage::NotStarted;
        if let Some(value) = self.value.take() {
            self.stand_in = Some((old_job, value));
        }
        let unfit = self.stand_in.take_if(|(old_job, _)| !old_job.stands_in_for(&self.job));
        self.drop_in_background(unfit);
    }

    fn start(&mut self, waker: &Waker) {
        let (sender, updates) = mpsc::channel();
        let activity = Activity::new(self.job.activity());
        let job = self.job.clone();
        let earlier = self.stand_in.as_ref().map(|(_, value)| Arc::clone(value));
        let monitor = Arc::clone(&activity.monitor);
        let waker = Arc::clone(waker);
        self.stage = JobStage::Running(RunningJob { activity, updates });
        self.workers.run(move || {
            let send = |update| {
                if sender.send(update).is_ok() {
                    waker();
                }
            };
            let context =
                JobContext { monitor: &monitor, earlier, on_partial: &|partial| send(JobUpdate::Partial(partial)) };
            send(run_guarded(&monitor, || job.run(&context)).map_or_else(JobUpdate::Failed, JobUpdate::Finished));
        });
    }

    fn set_value(&mut self, value: J::Output) {
        self.value = Some(Arc::new(value));
        let replaced = self.stand_in.take();
        self.drop_in_background(replaced);
    }

    fn answer(&self) -> Answer<J::Output> {
        Answer {
            value: self.value.clone(),
            is_finished: matches!(self.stage, JobStage::Finished { .. }),
            stand_in: self.stand_in.as_ref().map(|(_, value)| Arc::clone(value)),
            error: if let JobStage::Failed(error) = &self.stage { Some(Arc::clone(error)) } else { None },
            monitor: self.activity().map(|activity| Arc::clone(&activity.monitor)),
        }
    }
}

/// What can be done with a [`JobSlot`] of any kind.
trait AnyJobSlot: Any {
    /// Takes in what the job has sent, and returns its error if it has just failed.
    fn receive(&mut self) -> Option<Arc<anyhow::Error>>;

    fn cancel_if_unwanted(&mut self);

    fn activity(&self) -> Option<&Activity>;
}

impl<J: Job> AnyJobSlot for JobSlot<J> {
    fn receive(&mut self) -> Option<Arc<anyhow::Error>> {
        while let JobStage::Running(running) = &self.stage {
            match running.updates.try_recv().ok()? {
                JobUpdate::Partial(value) => self.set_value(value),
                JobUpdate::Finished(value) => {
                    self.set_value(value);
                    self.stage = JobStage::Finished { is_new: true };
                }
                JobUpdate::Failed(error) => {
                    let error = Arc::new(error);
                    self.stage = JobStage::Failed(Arc::clone(&error));
                    return Some(error);
                }
            }
        }
        None
    }

    fn cancel_if_unwanted(&mut self) {
        if !self.was_asked_for && matches!(self.stage, JobStage::Running(_)) {
            self.stage = JobStage::NotStarted;
        }
        self.was_asked_for = false;
    }

    fn activity(&self) -> Option<&Activity> {
        if let JobStage::Running(running) = &self.stage { Some(&running.activity) } else { None }
    }
}

/// The latest job of each kind with its result, where a kind is a type that implements [`Job`].
pub struct Results {
    waker: Waker,
    jobs: RefCell<FxHashMap<TypeId, Box<dyn AnyJobSlot>>>,
    /// The inputs and the value of each kind of quick result.
    memos: RefCell<FxHashMap<TypeId, Box<dyn Any>>>,
}

impl Results {
    pub fn new(waker: Waker) -> Self {
        Self { waker, jobs: RefCell::default(), memos: RefCell::default() }
    }

    /// Makes `job` the latest of its kind, starts it if it is ready and not yet started, and reads its slot.
    fn with_slot<J: Job, T>(&self, is_ready: bool, job: J, read: impl FnOnce(&mut JobSlot<J>) -> T) -> T {
        let mut jobs = self.jobs.borrow_mut();
        let entry = jobs.entry(TypeId::of::<J>()).or_insert_with(|| Box::new(JobSlot::new(job.clone())));
        let slot: &mut JobSlot<J> = (&mut **entry as &mut dyn Any).downcast_mut().expect("it is filed by its type");
        slot.was_asked_for = true;
        if slot.job != job {
            slot.replace_job(job);
        }
        if is_ready && matches!(slot.stage, JobStage::NotStarted) {
            slot.start(&self.waker);
        }
        read(slot)
    }

    /// Asks for the job, and gives its whole result only once, so that the caller reacts to each result only once.
    pub fn take_if_new<J: Job>(&self, job: J) -> Option<Arc<J::Output>> {
        self.with_slot(true, job, |slot| {
            let JobStage::Finished { is_new: true } = slot.stage else { return None };
            slot.stage = JobStage::Finished { is_new: false };
            slot.value.clone()
        })
    }

    /// Does `work` that is quick enough for one frame, and keeps its result for as long as the inputs are the same.
    /// One result is kept for each pair of the types `K` and `T`.
    pub fn remember<K: PartialEq + 'static, T: 'static>(&self, inputs: K, work: impl FnOnce(&K) -> T) -> Arc<T> {
        let kind = TypeId::of::<(K, Arc<T>)>();
        if let Some((known, value)) = self.memos.borrow().get(&kind).and_then(|memo| memo.downcast_ref::<(K, Arc<T>)>())
            && *known == inputs
        {
            return Arc::clone(value);
        }
        let value = Arc::new(work(&inputs));
        self.memos.borrow_mut().insert(kind, Box::new((inputs, Arc::clone(&value))));
        value
    }

    /// Takes in what the jobs have sent, and returns their errors. Results change only here, so all panes of a frame
    /// see the same ones.
    pub fn receive(&mut self) -> Vec<Arc<anyhow::Error>> {
        self.jobs.get_mut().values_mut().filter_map(|slot| slot.receive()).collect()
    }

    /// Stops the jobs that nothing has asked for since the last call.
    pub fn cancel_unwanted(&mut self) {
        for slot in self.jobs.get_mut().values_mut() {
            slot.cancel_if_unwanted();
        }
    }

    pub fn activities(&self) -> Vec<Activity> {
        self.jobs.borrow().values().filter_map(|slot| slot.activity().cloned()).collect()
    }
}

impl JobRunner for Results {
    fn ask_when<J: Job>(&self, is_ready: bool, job: J) -> Answer<J::Output> {
        self.with_slot(is_ready, job, |slot| slot.answer())
    }
}
