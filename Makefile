VERSION ?= $(shell awk '$$1 == "appVersion:" { print $$2 }' charts/splittable/Chart.yaml)
IMAGE ?= splittable
CONTAINER_TOOL ?= docker
NODES ?= 12

# One setting for the product, its tests and the tools lets them share a build cache.
export CGO_ENABLED = 0

# On Linux the race detector needs a C compiler.
RACE := $(shell [ "$$(uname)" = Darwin ] || command -v "$$(go env CC)" >/dev/null && echo -race)
UNIT_PACKAGES = $(shell go list -f '{{if or .TestGoFiles .XTestGoFiles}}{{.ImportPath}}{{end}}' ./... | grep -v '/splittable/test/')
SANDBOX = bin/sandbox/sandbox
# The starts of the names of the end-to-end tests that test-versions runs.
CORE_TESTS = Oldest API Kubectl PlannedTask Reapplying BundledMode ClusterMode UpgradeAndUninstall Kustomize \
	OurPods WhoMay ShardKnows SpecShapes Quota FailedShard LostRoom Recovery Suspend QueueGoes Plugin \
	PodFailurePolicy Topology Devices Flexible Equal

.NOTPARALLEL:
.PHONY: help build test test-unit test-e2e test-kueue test-nodes test-autoscaler test-versions lint generate verify tools sandbox demo bench soak dist image check-api check-packages check-image clean $(SANDBOX)

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  %-15s %s\n", $$1, $$2 }' Makefile

build: ## Build bin/extender and bin/kubectl-split
	go build -ldflags '-X splittable.dev/splittable/internal/version.Version=$(VERSION)' -o bin/ ./cmd/extender ./cmd/kubectl-split

test: test-unit test-e2e ## Run all tests

# lint runs go vet. Here it would analyse every dependency again for the race build.
test-unit: ## Run the unit tests under the race detector
	$(if $(RACE),,@echo "No C compiler found: testing without the race detector." >&2)
	@CGO_ENABLED=$(if $(RACE),1,0) go test -vet=off $(RACE) $(TESTFLAGS) $(UNIT_PACKAGES)

test-e2e: tools ## Run the chart, end-to-end, upgrade and short chaos tests; TESTFLAGS='-run Name -v' narrows them
	go test -count=1 -p 1 -timeout 40m ./test/... $(TESTFLAGS)

test-kueue: tools ## Run the tests against the real Kueue, which is built once; TESTFLAGS narrows them
	@hack/tool kueue >/dev/null
	go test -count=1 -timeout 15m ./test/kueue -kueue $(TESTFLAGS)
	go test -count=1 -timeout 15m ./test/chaos -kueue -run UnderFaults/kueue $(TESTFLAGS)

test-nodes: ## Run the tests that need real kubelets and containers (Linux, as root); TESTFLAGS narrows them
	go test -count=1 -timeout 60m -v ./test/nodes -real-nodes $(TESTFLAGS)

test-autoscaler: tools ## Run the tests against the real Karpenter; TESTFLAGS narrows them
	go test -count=1 -timeout 30m -v ./test/autoscaler -karpenter $(TESTFLAGS)

test-versions: export SPLITTABLE_OLDEST = 1
test-versions: tools ## Run the chart's tests and the core end-to-end tests on the oldest Kubernetes, with Helm 3
	go test -count=1 ./test/chart
	go test -count=1 -timeout 40m ./test/e2e -run '^Test($(subst $() ,|,$(strip $(CORE_TESTS))))' $(TESTFLAGS)

lint: ## Run go vet, golangci-lint and helm lint
	go vet ./...
	"$$(hack/tool golangci-lint)" run ./...
	"$$(hack/tool helm)" lint --strict --quiet charts/splittable

generate: ## Regenerate the CRD, the chart's schema, config/ and the reference pages
	set -e; for script in hack/generate-*; do "$$script"; done

verify: ## Fail if generated files or go.mod are stale
	go mod tidy -diff
	hack/verify

check-api: ## Fail if api/ or pkg/ would break programs that import the release
	hack/check-api

tools: ## Build the sandbox's control plane, kwok and Helm, once
	@hack/tool kube-apiserver etcd kube-scheduler kube-controller-manager kubectl kwok helm >/dev/null

sandbox: $(SANDBOX) ## Run a local cluster until Ctrl-C; NODES=500, SET='strategy=greedy ...' and REAL=1 change it
	@exec $(SANDBOX) up $(if $(REAL),--real,--nodes $(NODES)) $(addprefix --set ,$(SET))

demo: $(SANDBOX) ## Split three tasks on a local cluster and show the bindings
	@exec $(SANDBOX) demo

$(SANDBOX): tools
	@go build -buildvcs=false -o $@ ./hack/sandbox/cmd/sandbox

bench: tools ## Measure against baselines on a local cluster; BENCHFLAGS are passed on
	go run ./hack/bench $(BENCHFLAGS)

soak: tools ## Run the long chaos test
	@hack/tool kueue >/dev/null
	go test -count=1 -timeout 6h -v ./test/chaos -soak $(TESTFLAGS)

dist: ## Package the chart and the plugin in dist/
	IMAGE='$(IMAGE)' hack/dist '$(VERSION)'

image: ## Build the image IMAGE:VERSION with CONTAINER_TOOL; IMAGEFLAGS are passed on
	$(CONTAINER_TOOL) build --build-arg 'VERSION=$(VERSION)' --tag '$(IMAGE):$(VERSION)' $(IMAGEFLAGS) .

check-packages: dist $(SANDBOX) ## Use dist/ and a clone as a user would, outside the checkout
	hack/check-packages '$(VERSION)'

check-image: ## Build and run the image with buildah, on base images made locally (Linux, as root)
	hack/check-image

clean: ## Remove what was built in the checkout
	rm -rf bin dist .sandbox
