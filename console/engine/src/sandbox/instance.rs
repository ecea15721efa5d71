//! One plugin instance, with its own memory and limits.

use anyhow::{Result, anyhow};
use inion_api::{
    plugin::{Description, Input, Layout, Output, Setup, State},
    text::printable,
};
use wasmtime::Store;

use super::{
    bundle::Bundle,
    host::{Call, Host, shorten},
    interface::Exports,
    limits::{CHORE_S, Limits, Pace},
    watch::Watch,
};

/// After any `Err` from a call, the instance is of no further use. The inner results of `act` and
/// `restore` are the plugin's own refusals, which do it no harm.
pub struct Instance {
    store: Store<Host>,
    exports: Box<dyn Exports>,
    cancel_next_at: Option<u64>,
}

impl Instance {
    pub fn new(bundle: &Bundle, limits: Limits, watch: Watch) -> Result<Self> {
        let mut store = Store::new(&bundle.engine, Host::new(limits, watch));
        store.limiter(|host| host);
        store.epoch_deadline_callback(|mut store| store.data_mut().check_time());
        store.set_epoch_deadline(1);
        let exports =
            (bundle.instantiate)(&mut store).map_err(|error| store.data().explain(&error))?;
        Ok(Self {
            store,
            exports,
            cancel_next_at: None,
        })
    }

    pub fn describe(&mut self) -> Result<Vec<Description>> {
        self.call(CHORE_S, 0, |exports, store| exports.describe(store))
    }

    pub fn configure(&mut self, stage: &str, plugin: &str, setup: &Setup) -> Result<Layout> {
        self.store.data_mut().stage = stage.into();
        self.call(CHORE_S, 0, |exports, store| {
            exports.configure(store, plugin, setup.clone())
        })?
        .map_err(|reason| anyhow!(message(&reason)))
    }

    /// `signal_bytes` is the size of the signal that is expected back.
    pub fn process(&mut self, input: Input, pace: Pace, signal_bytes: usize) -> Result<Output> {
        let limits = self.store.data().limits;
        let step_s = limits.step_ms / 1000.0;
        let allowed_s = match pace {
            Pace::Step => step_s,
            Pace::Command => step_s.max(CHORE_S.min(limits.fit_s)),
            Pace::Fit => limits.fit_s,
        };
        self.call(allowed_s, signal_bytes, |exports, store| {
            exports.process(store, input)
        })?
        .map_err(|reason| anyhow!(message(&reason)))
    }

    pub fn resolve(&mut self, action: &str, arguments: &[String]) -> Result<Vec<String>> {
        let resolved = self.call(CHORE_S, 0, |exports, store| {
            exports.resolve(store, action, arguments)
        })?;
        Ok(resolved
            .iter()
            .map(|argument| printable(argument))
            .collect())
    }

    pub fn act(&mut self, action: &str, arguments: &[String]) -> Result<Result<String, String>> {
        let allowed_s = self.store.data().limits.fit_s;
        let answer = self.call(allowed_s, 0, |exports, store| {
            exports.act(store, action, arguments)
        })?;
        Ok(answer
            .map(|text| message(&text))
            .map_err(|text| message(&text)))
    }

    pub fn save(&mut self) -> Result<State> {
        self.call(CHORE_S, self.memory_bytes(), |exports, store| {
            exports.save(store)
        })
    }

    pub fn restore(&mut self, state: &State) -> Result<Result<(), String>> {
        let allowed_s = self.store.data().limits.fit_s;
        let answer = self.call(allowed_s, 0, |exports, store| {
            exports.restore(store, state.clone())
        })?;
        Ok(answer.map_err(|text| message(&text)))
    }

    /// The lines that the plugin has printed since they were last taken.
    pub fn take_printed(&mut self) -> Vec<String> {
        self.store.data_mut().take_printed()
    }

    pub fn memory_bytes(&self) -> usize {
        self.store.data().memory_bytes
    }

    /// The report of progress at which the last call was told to stop.
    pub fn cancelled_at(&self) -> Option<u64> {
        self.store.data().call.cancelled_at
    }

    /// Repeats a journalled cancellation in the next call.
    pub fn cancel_next_at(&mut self, report: u64) {
        self.cancel_next_at = Some(report);
    }

    pub fn set_watch(&mut self, watch: Watch) {
        self.store.data_mut().watch = watch;
    }

    fn call<T>(
        &mut self,
        allowed_s: f64,
        extra_bytes: usize,
        call: impl FnOnce(&dyn Exports, &mut Store<Host>) -> wasmtime::Result<T>,
    ) -> Result<T> {
        let host = self.store.data_mut();
        host.call = Call::new(allowed_s, self.cancel_next_at.take());
        let output_bytes = (host.limits.output_kb * 1024.0) as usize + extra_bytes;
        self.store.set_hostcall_fuel(output_bytes);
        self.store.set_epoch_deadline(1);
        let result = call(&*self.exports, &mut self.store);
        let host = self.store.data();
        if host.call.reports > 0 {
            host.watch.report(None);
        }
        result.map_err(|error| host.explain(&error))
    }
}

fn message(text: &str) -> String {
    shorten(text, 1000)
}
