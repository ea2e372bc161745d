"""The compiled sampler. Read `arrays` and `density`, then `chain` and the moves that it calls.

Each area's log likelihood is written as a parabola plus whatever is left over:

    log p(y_i | eta_i) = -w_i (eta_i - z_i)² / 2 + error_i(eta_i)

With the parabolas alone the model would be Gaussian, as if z_i had been observed with precision
w_i. Then theta integrates out, and phi and beta have normal full conditionals. Every move proposes
what would be right for that Gaussian model, and a Metropolis step on the errors makes it right
for the real one. The parabolas, chosen in warm-up, affect the speed but never the posterior.

In place of theta the sampler holds xi, its standardised distance from what the Gaussian model
expects. With base = X beta + phi and v = 1 / tau_h,

    weight = w / (1 + v w)      the precision of z given base, with theta integrated out
    eta    = base + v weight (z - base) + sqrt(v / (1 + v w)) xi

and the posterior density is proportional to

    p(hyperparameters) p(beta) p(phi | tau_c, rho)
        × product of Normal(z_i | base_i, 1 / weight_i) Normal(xi_i | 0, 1) exp(error_i(eta_i))

Apart from the terms in beta, xi or the hyperparameters alone, its logarithm is a sum of

    each area's own terms   error_i - weight_i (z_i - base_i)² / 2 - Q_ii phi_i² / 2
    the linked terms        -Q_ij phi_i phi_j, for each pair of neighbours

A chain stores only X beta, phi and xi, and works out weight, eta and error whenever it needs them.
On a large map, arithmetic is quicker than fetching its result from memory. For the same reason a
move does all it can in each pass over the areas.
"""
