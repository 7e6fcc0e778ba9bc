package setup

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/tocsin/tocsin/internal/auth"
	"github.com/tocsin/tocsin/internal/config"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func applyPlan(t *testing.T, folder string) Plan {
	t.Helper()
	plan := Plan{
		File: filepath.Join(folder, "tocsin.toml"), Name: `A&M "Muñoz" \ College`, Campus: "St. Mary's", Timezone: "UTC",
		Listen: "127.0.0.1:0", Admin: "pat", Password: "correct horse battery",
	}
	must(t, plan.Apply(t.Context(), auth.Operator("test")))
	return plan
}

func TestTheSettingsKeepTheAnswersAndEveryExampleInThemLoads(t *testing.T) {
	plan := applyPlan(t, t.TempDir())
	written, err := os.ReadFile(plan.File)
	must(t, err)
	must(t, os.WriteFile(plan.File, regexp.MustCompile(`(?m)^#(\S)`).ReplaceAll(written, []byte("$1")), 0o600))
	settings, err := config.Load(plan.File)
	must(t, err)
	if settings.Name != plan.Name || settings.Zones[0].Name != plan.Campus || len(settings.Zones) != 2 || len(settings.PA) != 1 {
		t.Errorf("got %+v", settings.File)
	}
}

func TestOnlyTheDaemonsGroupMayReadTheSettings(t *testing.T) {
	for folderMode, want := range map[os.FileMode]os.FileMode{0o755: 0o600, 0o750 | os.ModeSetgid: 0o640} {
		folder := t.TempDir()
		must(t, os.Chmod(folder, folderMode))
		info, err := os.Stat(applyPlan(t, folder).File)
		must(t, err)
		if info.Mode() != want {
			t.Errorf("in a folder that is %v they are %v, want %v", folderMode, info.Mode(), want)
		}
	}
}

func TestRootLeavesTheDatabaseToItsFoldersOwner(t *testing.T) {
	if os.Geteuid() != 0 {
		t.Skip("only root can give a file away")
	}
	const daemon = 65534
	folder := t.TempDir()
	must(t, os.Chown(folder, daemon, daemon))
	must(t, os.WriteFile(filepath.Join(folder, "roots"), nil, 0o600))
	must(t, os.Link(filepath.Join(folder, "roots"), filepath.Join(folder, "tocsin.db.hard")))
	must(t, os.Symlink("tocsin.toml", filepath.Join(folder, "tocsin.db.soft")))
	applyPlan(t, folder)
	for name, want := range map[string]uint32{"tocsin.db": daemon, "tocsin.toml": 0, "roots": 0} {
		info, err := os.Stat(filepath.Join(folder, name))
		must(t, err)
		if owner := statOf(info).Uid; owner != want {
			t.Errorf("%s belongs to %d, want %d", name, owner, want)
		}
	}
}
