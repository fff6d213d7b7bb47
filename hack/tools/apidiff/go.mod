module splittable.dev/splittable/hack/tools/apidiff

go 1.26.8

require (
	golang.org/x/exp v0.0.0-20260410095643-746e56fc9e2f // indirect
	golang.org/x/mod v0.41.0 // indirect
	golang.org/x/sync v0.23.0 // indirect
	golang.org/x/tools v0.51.0 // indirect
)

tool golang.org/x/exp/cmd/apidiff
