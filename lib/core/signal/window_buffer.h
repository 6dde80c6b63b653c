// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "algebra.h"

namespace gr::smccm {

/// Collects a fixed number of windows, one a column.
class WindowBuffer
{
public:
    WindowBuffer(int window_size, int windows) : d_windows(window_size, windows) {}

    void add(const Sample* window)
    {
        kernels().widen(window, 1, static_cast<int>(d_windows.rows()),
                        d_windows.col(d_count++).data());
    }
    void clear() { d_count = 0; }
    /// It allocates if that is another number than before.
    void clear(int windows)
    {
        d_windows.resize(Eigen::NoChange, windows);
        clear();
    }

    bool empty() const { return d_count == 0; }
    int count() const { return d_count; }
    std::size_t room() const { return d_windows.cols() - d_count; }
    bool full() const { return d_count == d_windows.cols(); }
    const Matrix& windows() const { return d_windows; }

private:
    Matrix d_windows;
    int d_count = 0;
};

} // namespace gr::smccm
