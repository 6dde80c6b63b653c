// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lookout.h"

namespace gr::smccm {

/// Takes the users of some codes, all of one length, out of a stream. It keeps the latest blocks
/// open, finds, rebuilds and subtracts users there, and hands on the oldest once they are settled.
class Canceller
{
public:
    /// It keeps the references. Readers may leave `history_chips` of its output unreleased.
    Canceller(const SampleStore& input,
              const std::vector<Code>& codes,
              const ReceiverSettings& settings,
              std::int64_t history_chips);

    /// The most that its output trails its input by.
    static std::int64_t delay_chips(const WindowLayout& layout);

    /// Does all that the input allows. Others may read its output meanwhile.
    void work(bool input_has_ended);
    /// Adds what that has settled to the output.
    void publish();
    bool has_ended() const { return d_has_ended; }

    /// No input before this will be read again.
    double horizon() const;

    /// The stream without any of the users that it found, and what it took out for each code
    SampleStore& output() { return d_output; }
    RebuiltSignal& rebuilt(int code) { return d_rebuilt[code]; }

private:
    std::int64_t sample_of(std::int64_t block) const;
    void take_block();
    void untangle(int attempt);
    void take_rest();
    void close_before(std::int64_t sample);

    const SampleStore& d_input;
    WindowLayout d_layout;
    CodeStrategy d_strategy;
    BlockGrid d_grid;
    Residual d_residual;
    Interference d_interference;
    TrackContext d_context;
    Crowd d_crowd;
    Lookout d_lookout;

    std::int64_t d_first_block = 0; // those that are open
    std::int64_t d_end_block = 0;
    bool d_has_ended = false;

    std::vector<Sample> d_settled;
    std::vector<Pieces> d_settled_pieces;
    SampleStore d_output;
    std::vector<RebuiltSignal> d_rebuilt;
};

} // namespace gr::smccm
