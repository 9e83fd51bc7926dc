"""The surrogates of the published methods: kriging, radial basis functions, polynomials, support vectors."""
