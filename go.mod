module splittable.dev/splittable

go 1.26.8
