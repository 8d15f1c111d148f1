//! The symbols by which Guardian's tables are read, looked up once.

use taltc_link::sysgen::{Symbols, SysgenError};

/// Declares a field for each symbol. In a field's name `_` stands for `^`, and `__` for the dot after
/// a role.
macro_rules! layout {
    ($($name:ident)*) => {
        #[expect(non_snake_case, reason = "two underscores follow a role")]
        pub struct Layout {
            $(pub $name: u16,)*
        }

        impl Layout {
            pub fn new(symbols: &Symbols) -> Result<Layout, SysgenError> {
                let word = |name: &str| symbols.word(&name.replace("__", ".").replace('_', "^"));
                Ok(Layout { $($name: word(stringify!($name))?,)* })
            }
        }
    };
}

layout! {
    current_word up_mask_word

    pcb_table pcb_words max_pins process_free standby_waiting standby_ready
    pcb_state pcb_id pcb_serial pcb_program pcb_standby pcb_data_map pcb_code_map
    pcb_saved pcb_trap pcb_data_pages process_ended trap_arithmetic_overflow pager__swapped
    pcb_swap_handle no_handle map_entries stash_pages

    outgoing_links incoming_links links_per_cpu link_words link_free link_sent link_done
    link_state link_requester link_server link_bytes link_header op_checkpoint

    device_table device_count device_words device_member

    transit_pool_word transit_pool_space transit_pool_words
    io_pool_word io_pool_space io_pool_words
    control_pool_word control_pool_space control_pool_words
    message_pools_word message_pool_space message_pool_words
    reserve_pool_space reserve_pool_words leaf_pool_space leaf_pool_words

    clerk_pin clerk__directory clerk__listed clerk__listing_words max_named
    pager_pin pager__frames pager__frame_words pager__frame_count pager__free_count
    disc__opens disc__open_words disc__max_opens disc__max_owners
    disc__volume disc__stale_word disc__reviving_word disc__revive_page disc__taken volume_pages
    disc__locks disc__lock_words disc__noted disc__locks_used_word

    operator__is_primary operator__backed_up disc__is_primary disc__backed_up
    terminal__is_primary terminal__backed_up printer__is_primary printer__backed_up
}
