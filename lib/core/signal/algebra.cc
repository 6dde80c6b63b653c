// SPDX-License-Identifier: GPL-3.0-or-later
#include "algebra.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace gr::smccm {

void multiply(const Matrix& left, const Matrix& right, Matrix& product, double scale)
{
    for (Eigen::Index c = 0; c < right.cols(); ++c) {
        multiply(left, right.col(c).data(), product.col(c).data(), scale);
    }
}

void multiply_adjoint(const Matrix& matrix, const Complex* x, Complex* y)
{
    for (Eigen::Index c = 0; c < matrix.cols(); ++c) {
        y[c] = kernels().dot(matrix.col(c).data(), x, static_cast<int>(matrix.rows()));
    }
}

void hermitian_product(const Matrix& left, const Matrix& right, Matrix& product)
{
    for (Eigen::Index c = 0; c < right.cols(); ++c) {
        product(c, c) = dot(left.col(c), right.col(c)).real();
        for (Eigen::Index r = c + 1; r < left.cols(); ++r) {
            product(r, c) = dot(left.col(r), right.col(c));
            product(c, r) = std::conj(product(r, c));
        }
    }
}

bool solve_in_place(Matrix& matrix, PathVector& x)
{
    PathVector solution(x.size());
    kernels().invert(matrix.data(), length_of(x), solution.data());
    multiply(matrix, x.data(), solution.data());
    if (!(matrix.diagonal().real().minCoeff() > 0 &&
          std::isnormal(dot(solution, solution).real()))) {
        return false;
    }
    x = solution;
    return true;
}

Vector product(const Matrix& matrix, const Vector& x)
{
    Vector y(matrix.rows());
    multiply(matrix, x.data(), y.data());
    return y;
}

Vector adjoint_product(const Matrix& matrix, const Vector& x)
{
    Vector y(matrix.cols());
    multiply_adjoint(matrix, x.data(), y.data());
    return y;
}

Matrix projected(const Matrix& metric, const Matrix& basis)
{
    Matrix mapped(basis.rows(), basis.cols());
    Matrix result(basis.cols(), basis.cols());
    multiply(metric, basis, mapped);
    hermitian_product(basis, mapped, result);
    return result;
}

Matrix covariance_of(const Eigen::Ref<const Matrix>& columns)
{
    Matrix mean(columns.rows(), columns.rows());
    kernels().gram(columns.data(), static_cast<int>(columns.rows()),
                   static_cast<int>(columns.outerStride()), static_cast<int>(columns.cols()),
                   1.0 / static_cast<double>(columns.cols()), mean.data());
    return mean;
}

void invert_in_place(Matrix& matrix, double loading, Vector& scratch)
{
    matrix.diagonal().array() += loading;
    kernels().invert(matrix.data(), static_cast<int>(matrix.rows()), scratch.data());
}

Matrix loaded_inverse(const Matrix& matrix, double loading)
{
    Matrix inverse = matrix;
    Vector scratch(matrix.rows());
    invert_in_place(inverse, loading, scratch);
    return inverse;
}

struct HermitianSolver::Workspace : Eigen::SelfAdjointEigenSolver<Matrix>
{
    using SelfAdjointEigenSolver::SelfAdjointEigenSolver;
};

HermitianSolver::HermitianSolver(int size) : d_workspace(std::make_unique<Workspace>(size)) {}
HermitianSolver::~HermitianSolver() = default;

void HermitianSolver::solve(const Matrix& hermitian, bool with_vectors)
{
    d_workspace->compute(hermitian,
                         with_vectors ? Eigen::ComputeEigenvectors : Eigen::EigenvaluesOnly);
}

const Eigen::VectorXd& HermitianSolver::values() const
{
    return d_workspace->eigenvalues();
}
const Matrix& HermitianSolver::vectors() const
{
    return d_workspace->eigenvectors();
}

struct SmallHermitianSolver::Workspace
    : Eigen::SelfAdjointEigenSolver<
          Eigen::Matrix<Complex, Eigen::Dynamic, Eigen::Dynamic, 0, most_size, most_size>>
{};

SmallHermitianSolver::SmallHermitianSolver() : d_workspace(std::make_unique<Workspace>()) {}
SmallHermitianSolver::~SmallHermitianSolver() = default;

void SmallHermitianSolver::solve(Eigen::Ref<Matrix> hermitian, Eigen::Ref<Eigen::VectorXd> values)
{
    d_workspace->compute(hermitian);
    hermitian = d_workspace->eigenvectors();
    values = d_workspace->eigenvalues();
}

Matrix orthonormal_basis(const Matrix& columns)
{
    Matrix basis = columns;
    for (Eigen::Index c = 0; c < basis.cols(); ++c) {
        for (Eigen::Index earlier = 0; earlier < c; ++earlier) {
            kernels().blend(1, -dot(basis.col(earlier), basis.col(c)), basis.col(earlier).data(),
                            static_cast<int>(basis.rows()), basis.col(c).data());
        }
        basis.col(c).normalize();
    }
    return basis;
}

EigenPairs eigen_pairs(const Matrix& hermitian)
{
    HermitianSolver solver(static_cast<int>(hermitian.rows()));
    solver.solve(hermitian);
    return {solver.values(), solver.vectors()};
}

Eigen::VectorXd eigenvalues(const Matrix& hermitian)
{
    HermitianSolver solver(static_cast<int>(hermitian.rows()));
    solver.solve(hermitian, false);
    return solver.values();
}

} // namespace gr::smccm
