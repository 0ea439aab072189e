"""The figures of merit of a prototype. The compiled parts load only when something is measured."""
