//! Field-by-field translation between a version's generated types and the engine's own.
//!
//! The macros expect the generated types as `wit` and the engine's as `own`.

pub trait Convert<T> {
    fn convert(self) -> T;
}

impl<A: Convert<B>, B> Convert<Vec<B>> for Vec<A> {
    fn convert(self) -> Vec<B> {
        self.into_iter().map(A::convert).collect()
    }
}

impl<A: Convert<B>, B> Convert<Option<B>> for Option<A> {
    fn convert(self) -> Option<B> {
        self.map(A::convert)
    }
}

macro_rules! unchanged {
    ($($plain:ty)*) => {$(
        impl Convert<$plain> for $plain {
            fn convert(self) -> Self {
                self
            }
        }
    )*};
}

unchanged!(bool char u8 u32 i32 u64 f32 f64 String);

/// Records, in both directions. The fields after `+` are the engine's alone: they are dropped on
/// the way in, and take their defaults on the way out.
macro_rules! records {
    ($($name:ident { $($field:ident)* $(+ $added:ident)* })*) => {$(
        impl Convert<own::$name> for wit::$name {
            fn convert(self) -> own::$name {
                own::$name { $($field: self.$field.convert(),)* $($added: Default::default(),)* }
            }
        }

        impl Convert<wit::$name> for own::$name {
            fn convert(self) -> wit::$name {
                wit::$name { $($field: self.$field.convert(),)* }
            }
        }
    )*};
}

/// Variants whose cases are the same on both sides.
macro_rules! variants {
    ($($name:ident { $($cases:tt)* })*) => {$(
        cases!(wit::$name => own::$name { $($cases)* });
        cases!(own::$name => wit::$name { $($cases)* });
    )*};
}

/// One direction of a variant.
macro_rules! cases {
    ($from:ty => $to:ty { $($case:ident $(($value:ident))?)* }) => {
        impl Convert<$to> for $from {
            fn convert(self) -> $to {
                type Target = $to;
                match self {
                    $(Self::$case $(($value))? => Target::$case $(($value.convert()))?,)*
                }
            }
        }
    };
}

/// Records that plugins only put out.
macro_rules! outputs {
    ($($name:ident { $($field:ident)* $(+ $added:ident)* })*) => {$(
        impl Convert<own::$name> for wit::$name {
            fn convert(self) -> own::$name {
                own::$name { $($field: self.$field.convert(),)* $($added: Default::default(),)* }
            }
        }
    )*};
}

/// The types that every version has in the same form.
macro_rules! common_types {
    () => {
        variants! {
            PortKind { Signal Features Decisions Events Scene Panel }
            Value { Flag(x) Number(x) Text(x) Numbers(x) Texts(x) Table(x) }
            ArgumentKind { Class Number Text }
            GapKind { Lost Impedance Cut }
            Control { Start Pause Abort Repeat }
            Mood { Plain Good Warning Bad }
        }
        records! {
            Position { x y z }
            Channel { name kind position }
            Setting { name value }
            Span { start end }
            Features { span values }
            Vote { weights highlighted }
            Decision { span weights class index probe margin votes }
            Run { name training }
            Probe { id span }
            Gap { span kind }
            Recording { name training class }
            Cue { class span key }
            Outcome { chosen seconds }
            Shown { stimulus measured }
            Answer { questionnaire item value }
            Point { x y }
            State { version bytes }
        }
        outputs! {
            Port { name kind optional }
            Parameter { name help default min max whole choices }
            Argument { name kind optional choices }
            Action { name help key arguments }
            Layout { channels features }
            Metric { name value }
            Colour { red green blue }
            Circle { centre radius }
            Label { centre text size }
            Tone { frequency_hz seconds }
            Row { cells mood }
            Table { columns rows selected }
            Gauge { value min max threshold text mood }
            Series { name x y }
            Plot { x_label y_label series }
            ScalpMap { name channels values }
            Panel { title content }
            Condition { text ready alarm }
            Output { signal features decisions events metrics scene panels condition log }
        }
        cases!(wit::Content => own::Content {
            Text(x) Table(x) Gauge(x) Plot(x) Maps(x) Drawing(x) Nothing
        });
    };
}

/// Links and calls a version whose generated functions are found by `$functions`.
macro_rules! exports {
    (|$bundle:ident| $functions:expr) => {
        pub fn link(linker: &mut Linker<Host>) -> Result<()> {
            bindings::Bundle::add_to_linker::<_, wasmtime::component::HasSelf<_>>(linker, |host| {
                host
            })
        }

        pub fn bind(
            component: wasmtime::component::InstancePre<Host>,
        ) -> Result<super::Instantiate> {
            let bound = bindings::BundlePre::new(component)?;
            Ok(std::sync::Arc::new(move |store| {
                Ok(Box::new(bound.instantiate(store)?))
            }))
        }

        const _: () = {
            use own::{Description, Input, Layout, Output, Setup, State};

            use super::{Exports, Reply};

            type Store = wasmtime::Store<Host>;

            impl Exports for bindings::Bundle {
                fn describe(&self, store: &mut Store) -> Result<Vec<Description>> {
                    let $bundle = self;
                    Ok($functions.call_describe(store)?.convert())
                }

                fn configure(&self, store: &mut Store, name: &str, setup: Setup) -> Reply<Layout> {
                    let $bundle = self;
                    let layout = $functions.call_configure(store, name, &setup.convert())?;
                    Ok(layout.map(Convert::convert))
                }

                fn process(&self, store: &mut Store, input: Input) -> Reply<Output> {
                    let $bundle = self;
                    Ok($functions
                        .call_process(store, &input.convert())?
                        .map(Convert::convert))
                }

                fn resolve(
                    &self,
                    store: &mut Store,
                    action: &str,
                    arguments: &[String],
                ) -> Result<Vec<String>> {
                    let $bundle = self;
                    $functions.call_resolve(store, action, arguments)
                }

                fn act(
                    &self,
                    store: &mut Store,
                    action: &str,
                    arguments: &[String],
                ) -> Reply<String> {
                    let $bundle = self;
                    $functions.call_act(store, action, arguments)
                }

                fn save(&self, store: &mut Store) -> Result<State> {
                    let $bundle = self;
                    Ok($functions.call_save(store)?.convert())
                }

                fn restore(&self, store: &mut Store, state: State) -> Reply<()> {
                    let $bundle = self;
                    $functions.call_restore(store, &state.convert())
                }
            }
        };
    };
}

pub(super) use {cases, common_types, exports, outputs, records, variants};
