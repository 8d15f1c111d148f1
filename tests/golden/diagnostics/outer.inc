DEFINE half(n) = (n) / 2D#, quarter(n) = half(half(n))#;
?SOURCE inner.inc
