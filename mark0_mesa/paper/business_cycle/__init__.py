"""Our own study of the `business-cycle` variant. It follows no published paper."""
