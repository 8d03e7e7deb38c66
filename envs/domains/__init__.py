"""The domain level: a few flows a step, on domain edges whose loads decay."""
