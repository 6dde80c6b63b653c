// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

/// One user's states, and all the ways between them. docs/architecture.md draws them.
namespace gr::smccm {

enum class State : std::uint8_t
{
    starting,   ///< no filter or gain yet: the output is a correlator's
    searching,  ///< the filter is of no more use, and stands still until a new start
    tracking,   ///< locked
    verifying,  ///< locked, but gathering windows to check that it is still the wanted user
    recovering, ///< unlocked, but adapting by the constant modulus under the code constraint
};

enum class Event : std::uint8_t
{
    acquired,           ///< the symbols are clean and, after a blind start, the wanted user's
    started,            ///< there is a new filter, but no such proof
    capture_suspected,  ///< decisions were so poor that another user may have drawn the filter
    identity_confirmed, ///< the identity check passed
    lock_lost,          ///< the errors are too large, or the check failed
    filter_lost,        ///< the recursion diverged
};

constexpr bool is_locked(State state)
{
    return state == State::tracking || state == State::verifying;
}

constexpr State next_state(State state, Event event)
{
    switch (event) {
    case Event::acquired:
        return State::tracking;
    case Event::started:
        return State::recovering;
    case Event::capture_suspected:
        return state == State::tracking ? State::verifying : state;
    case Event::identity_confirmed:
        return state == State::verifying ? State::tracking : state;
    case Event::lock_lost:
        return is_locked(state) ? State::recovering : state;
    case Event::filter_lost:
        return state == State::starting ? state : State::searching;
    }
    return state;
}

} // namespace gr::smccm
