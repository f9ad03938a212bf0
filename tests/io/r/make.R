# Writes the files in this folder. Run with R 4.2: Rscript make.R
mice <- data.frame(
  y = c(0.5, 1.25, -2), batch = factor(c(2, 10, 2)), n = c(1L, NA, 3L), note = c("u", NA, "\u00e9"),
  day = as.Date("2020-01-01") + 0:2, row.names = c("s1", "s2", "s3")
)
counts <- matrix(c(1:5, NA), 2, dimnames = list(c("g1", "g2"), c("s3", "s1", "s2")))
saveRDS(mice, "mice.rds")
save(mice, counts, file = "study.RData", compress = "xz")
saveRDS(data.frame(a = 1:2, a = 3:4, check.names = FALSE), "repeated.rds")
saveRDS(1:3, "vector.rds")
twice <- function(x) 2 * x
nested <- data.frame(y = mice$y, x = I(t(matrix(1:6, 2, dimnames = list(c("g1", "g2"), NULL)))))
save(twice, nested, file = "workspace.RData")

# As the package bit64 stores them: an integer's bits in a double, and the least integer for NA.
integer64 <- function(...) {
  halves <- writeBin(c(...), raw(), size = 4, endian = "little")
  structure(readBin(halves, "double", length(halves) / 8, endian = "little"), class = "integer64")
}
large <- data.frame(y = mice$y)
large$reads <- integer64(5L, 1L, 0L, NA, -7L, -1L)
large$barcode <- integer64(1L, 2097152L, 2L, 2097152L, 3L, 2097152L)
saveRDS(large, "integer64.rds")
probes <- matrix(1:9, 3, dimnames = list(NULL, c("a", "b", "a")))
saveRDS(data.frame(y = mice$y, x = I(probes)), "matrix_column.rds")
crossed <- table(c("u", "v", "u"), c("p", "p", "q"))
broken <- data.frame(a = 1:2, a = 3:4, check.names = FALSE)
results <- list(crossed = crossed, scores = matrix(1:4, 2, dimnames = list(a = 1:2, b = NULL)))
save(mice, crossed, broken, results, file = "crossed.RData")
saveRDS(list(
  x = t(counts), genes = counts, named = c(s1 = 1, s2 = 2, s3 = 3), plain = c(7, 8, 9),
  column = matrix(4:6), arm = factor(c(2, 1, 2)), short = 1:2, strangers = c(a = 1, b = 2, c = 3)
), "list.rds")
