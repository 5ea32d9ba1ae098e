"""Many runs to one purpose."""
