// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "core/kernels/kernels.h"

#include <Eigen/Core>

#include <algorithm>
#include <memory>

/// Eigen holds the data. The functions that take an output argument run on the SIMD kernels and
/// never allocate; those that return a matrix or vector are for start-up.
namespace gr::smccm {

using Vector = Eigen::VectorXcd;
using Matrix = Eigen::MatrixXcd;

/// At most one entry for each path and antenna, held without the heap.
using PathVector =
    Eigen::Matrix<Complex, Eigen::Dynamic, 1, 0, limits::paths * limits::antennas, 1>;

constexpr double pi = 3.14159265358979323846;
constexpr double two_pi = 2 * pi;

template <typename Values>
int length_of(const Values& values)
{
    return static_cast<int>(values.size());
}

/// The index of a spectrum's peak.
template <typename Spectrum>
int strongest_bin(const Spectrum& spectrum)
{
    int strongest = 0;
    double most_power = 0;
    for (int bin = 0; bin < length_of(spectrum); ++bin) {
        if (const double power = power_of(Complex(spectrum[bin])); power > most_power) {
            most_power = power;
            strongest = bin;
        }
    }
    return strongest;
}

/// False for silence, for NaN, and for levels whose inverse single precision cannot hold.
inline bool is_usable_power(double power)
{
    return power > 1e-34 && power < 1e34;
}

/// a^H b
template <typename Left, typename Right>
Complex dot(const Left& a, const Right& b)
{
    return kernels().dot(a.data(), b.data(), length_of(a));
}

inline double chip_power_of(const Matrix& windows)
{
    return dot(windows, windows).real() / static_cast<double>(windows.size());
}

/// Of samples, in single precision.
inline float energy_of(const Sample* samples, int count)
{
    return kernels().energy_of(samples, count);
}

/// y = keep * y + factor * x
inline void blend(Vector& y, double keep, Complex factor, const Vector& x)
{
    kernels().blend(keep, factor, x.data(), length_of(y), y.data());
}

/// y = scale * matrix x
inline void multiply(const Matrix& matrix, const Complex* x, Complex* y, double scale = 1)
{
    kernels().multiply(matrix.data(), static_cast<int>(matrix.rows()),
                       static_cast<int>(matrix.cols()), x, scale, 0, y);
}

/// product = scale * left right
void multiply(const Matrix& left, const Matrix& right, Matrix& product, double scale = 1);

/// y = matrix^H x
void multiply_adjoint(const Matrix& matrix, const Complex* x, Complex* y);

/// product = left^H right, which the caller knows to be Hermitian.
void hermitian_product(const Matrix& left, const Matrix& right, Matrix& product);

/// matrix += weight * a b^H
inline void add_outer(Matrix& matrix, const Complex* a, const Complex* b, double weight)
{
    kernels().rank_one(matrix.data(), static_cast<int>(matrix.rows()),
                       static_cast<int>(matrix.cols()), a, b, weight);
}

/// Replaces x by matrix^-1 x and the matrix by its inverse. False, with x as it was, if that shows
/// the matrix not to be positive definite.
bool solve_in_place(Matrix& matrix, PathVector& x);

Vector product(const Matrix& matrix, const Vector& x);
Vector adjoint_product(const Matrix& matrix, const Vector& x);

/// basis^H metric basis
Matrix projected(const Matrix& metric, const Matrix& basis);

/// The mean of r r^H over the columns.
Matrix covariance_of(const Eigen::Ref<const Matrix>& columns);

/// (matrix + loading I)^-1 of a positive semi-definite matrix.
Matrix loaded_inverse(const Matrix& matrix, double loading);

/// Orthonormal columns with the same span.
Matrix orthonormal_basis(const Matrix& columns);

/// matrix = (matrix + loading I)^-1, with a column of scratch space.
void invert_in_place(Matrix& matrix, double loading, Vector& scratch);

/// Eigenvalues, rising, and eigenvectors, in memory taken once.
class HermitianSolver
{
public:
    explicit HermitianSolver(int size);
    HermitianSolver(const HermitianSolver&) = delete;
    HermitianSolver& operator=(const HermitianSolver&) = delete;
    ~HermitianSolver();

    void solve(const Matrix& hermitian, bool with_vectors = true);
    const Eigen::VectorXd& values() const;
    const Matrix& vectors() const;

private:
    struct Workspace;
    std::unique_ptr<Workspace> d_workspace;
};

/// The same for any size up to `most_size`. Unlike that one, it finds the vectors too without the
/// heap.
class SmallHermitianSolver
{
public:
    static constexpr int most_size = 80;

    SmallHermitianSolver();
    SmallHermitianSolver(const SmallHermitianSolver&) = delete;
    SmallHermitianSolver& operator=(const SmallHermitianSolver&) = delete;
    ~SmallHermitianSolver();

    /// Replaces the matrix, of which it reads the lower triangle, by its eigenvectors.
    void solve(Eigen::Ref<Matrix> hermitian, Eigen::Ref<Eigen::VectorXd> values);

private:
    struct Workspace;
    std::unique_ptr<Workspace> d_workspace;
};

struct EigenPairs
{
    Eigen::VectorXd values; ///< rising
    Matrix vectors;
};

EigenPairs eigen_pairs(const Matrix& hermitian);
Eigen::VectorXd eigenvalues(const Matrix& hermitian);

} // namespace gr::smccm
