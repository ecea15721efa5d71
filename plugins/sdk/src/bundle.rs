//! Offers plugins through the WIT interface.

use std::{cell::RefCell, marker::PhantomData};

use crate::{
    Description, Input, Layout, Output, Params, Plugin, Result, Setup, State, interface::Guest,
};

/// Names the plugins that this crate's `.wasm` file offers: `bundle!(Notch, Butterworth);`.
#[macro_export]
macro_rules! bundle {
    ($($plugin:ty),+ $(,)?) => {
        /// The plugins that this crate offers.
        pub struct Bundle;

        impl $crate::Offer for Bundle {
            const PLUGINS: &[$crate::Entry] = &[$($crate::Entry::of::<$plugin>()),+];
        }

        #[cfg(target_arch = "wasm32")]
        #[allow(unsafe_code)] // The canonical ABI moves values through raw linear memory.
        const _: () = {
            type Exports = $crate::Exports<Bundle>;
            $crate::bindings::export!(Exports);
        };
    };
}

pub trait Offer {
    const PLUGINS: &[Entry];
}

/// A configured plugin of any type.
pub(crate) trait Stage {
    fn process(&mut self, input: &Input) -> Result<Output>;
    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String>;
    fn resolve(&self, action: &str, arguments: &[String]) -> Vec<String>;
    fn save(&self) -> State;
    fn restore(&mut self, state: &State) -> Result;
}

impl<P: Plugin> Stage for P {
    fn process(&mut self, input: &Input) -> Result<Output> {
        let mut output = Output::default();
        Plugin::process(self, input, &mut output)?;
        Ok(output)
    }

    fn act(&mut self, action: &str, arguments: &[String]) -> Result<String> {
        Plugin::act(self, action, arguments)
    }

    fn resolve(&self, action: &str, arguments: &[String]) -> Vec<String> {
        Plugin::resolve(self, action, arguments)
    }

    fn save(&self) -> State {
        Plugin::save(self)
    }

    fn restore(&mut self, state: &State) -> Result {
        Plugin::restore(self, state)
    }
}

type Configured = (Box<dyn Stage>, Layout);

pub struct Entry {
    describe: fn() -> Description,
    configure: fn(&Setup) -> Result<Configured>,
}

impl Entry {
    pub const fn of<P: Plugin>() -> Self {
        Self {
            describe: || {
                let (mut description, own) = (P::describe(), P::Params::describe());
                // A shell's parameters follow the plugin's own.
                let added = &mut description.parameters;
                added.retain(|one| own.iter().all(|other| other.name != one.name));
                added.splice(..0, own);
                description
            },
            configure: |setup| {
                let plugin = P::new(P::Params::read(&setup.settings)?, setup)?;
                let layout = plugin.layout(setup);
                Ok((Box::new(plugin), layout))
            },
        }
    }
}

thread_local! {
    static STAGE: RefCell<Option<Box<dyn Stage>>> = const { RefCell::new(None) };
}

fn with_stage<T>(call: impl FnOnce(&mut dyn Stage) -> Result<T>) -> Result<T> {
    STAGE.with_borrow_mut(|stage| call(stage.as_deref_mut().ok_or("not configured")?))
}

pub struct Exports<B>(PhantomData<B>);

impl<B: Offer> Guest for Exports<B> {
    fn describe() -> Vec<Description> {
        B::PLUGINS.iter().map(|entry| (entry.describe)()).collect()
    }

    fn configure(plugin: String, setup: Setup) -> Result<Layout> {
        // A panic is a bare trap to the host, so its message goes out first.
        #[cfg(target_arch = "wasm32")]
        std::panic::set_hook(Box::new(|panic| {
            crate::interface::report_panic(&panic.to_string());
        }));
        let entry = B::PLUGINS
            .iter()
            .find(|entry| (entry.describe)().name == plugin)
            .ok_or_else(|| format!("no plugin named {plugin} in this bundle"))?;
        let (stage, layout) = (entry.configure)(&setup)?;
        STAGE.set(Some(stage));
        Ok(layout)
    }

    fn process(input: Input) -> Result<Output> {
        with_stage(|stage| stage.process(&input))
    }

    fn resolve(action: String, arguments: Vec<String>) -> Vec<String> {
        with_stage(|stage| Ok(stage.resolve(&action, &arguments))).unwrap_or(arguments)
    }

    fn act(action: String, arguments: Vec<String>) -> Result<String> {
        with_stage(|stage| stage.act(&action, &arguments))
    }

    fn save() -> State {
        with_stage(|stage| Ok(stage.save())).unwrap_or_else(|_| crate::encode(0, &()))
    }

    fn restore(state: State) -> Result {
        with_stage(|stage| stage.restore(&state))
    }
}
