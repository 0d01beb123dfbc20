# Called by start.cmd and test.cmd: finds or installs uv, Python and the packages.
param([ValidateSet("run", "dev")][string]$For = "run")
$ErrorActionPreference = "Stop"
$root = Split-Path -Parent $PSScriptRoot
$venv = Join-Path $root ".venv"
$stamp = Join-Path $venv "installed-$For"
$hashes = "pyproject.toml", "constraints.txt" | ForEach-Object { (Get-FileHash -LiteralPath (Join-Path $root $_)).Hash }
$wanted = "$root $hashes"

# Nothing is fetched while the pins are unchanged, so a lab without a network still starts.
if ((Test-Path -LiteralPath $stamp) -and ((Get-Content -LiteralPath $stamp -Encoding UTF8) -eq $wanted)) { exit 0 }

$uv = Join-Path $root ".tools\uv.exe"
if (Get-Command uv -ErrorAction SilentlyContinue) {
    $uv = "uv"
} elseif (-not (Test-Path -LiteralPath $uv)) {
    [Console]::Error.WriteLine("Installing uv into .tools.")
    $env:UV_UNMANAGED_INSTALL = Join-Path $root ".tools"
    powershell -NoProfile -ExecutionPolicy Bypass -Command "irm https://astral.sh/uv/install.ps1 | iex" | Out-Null
}

[Console]::Error.WriteLine("Installing the Python packages. This takes a minute or two, once.")
Set-Location -LiteralPath $root
$python = Join-Path $venv "Scripts\python.exe"
if (-not (Test-Path -LiteralPath $python)) {
    & $uv venv --quiet --clear --python 3.11 $venv
    if ($LASTEXITCODE) { exit $LASTEXITCODE }
}
$arguments = @("pip", "install", "--quiet", "--python", $python, "--constraint", "constraints.txt", "--editable", ".")
if ($For -eq "dev") { $arguments += "--group", "dev" }
& $uv $arguments
if ($LASTEXITCODE) { exit $LASTEXITCODE }
Set-Content -LiteralPath $stamp -Value $wanted -Encoding UTF8
