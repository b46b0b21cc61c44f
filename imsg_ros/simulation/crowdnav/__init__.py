"""The benchmark of CrowdNav++ (Liu et al., ICRA 2023). Nothing is trained or tuned on it."""
