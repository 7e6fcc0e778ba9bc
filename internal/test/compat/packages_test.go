package compat

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/tocsin/tocsin/internal/test/testenv"
)

const (
	module         = "github.com/tocsin/tocsin/"
	packagesFolder = "packages"
	exportSuffix   = ".export.gz"
)

func TestPublicPackagesStayCompatible(t *testing.T) {
	apidiff := testenv.Program(t, "apidiff")
	eachRelease(t, func(r release) {
		for _, file := range r.list(packagesFolder) {
			name := strings.ReplaceAll(strings.TrimSuffix(file, exportSuffix), ".", "/")
			released := writeFile(r.T, r.TempDir(), "released", r.read(packagesFolder+"/"+file))
			// apidiff exits with 0 whatever it finds.
			report := mustOutput(r.T, commandIn(testenv.Root(), apidiff, "-incompatible", released, module+name))
			if report != "" {
				r.Errorf("%s has incompatible changes:\n%s", name, report)
			}
		}
	})
}

func recordPackages(r release, source string) {
	apidiff := testenv.Program(r.T, "apidiff")
	const importable = `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`
	for path := range strings.FieldsSeq(mustOutput(r.T, commandIn(source, "go", "list", "-f", importable, "./..."))) {
		name := strings.TrimPrefix(path, module)
		if strings.HasPrefix(name, "internal/") || name == "packaging" {
			continue
		}
		export := filepath.Join(r.TempDir(), "export")
		command := commandIn(source, apidiff, "-w", export, path)
		command.Env = append(command.Environ(), "GOFLAGS=-trimpath") // export data names each source file
		mustOutput(r.T, command)
		r.write(packagesFolder+"/"+strings.ReplaceAll(name, "/", ".")+exportSuffix, readFile(r.T, export))
	}
}
