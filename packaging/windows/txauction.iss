; An installer for the standalone build, for Inno Setup 6.3 or later. Untried: see docs/installing.md.
;   iscc /DVersion=1.0.0 packaging\windows\txauction.iss

#define Window "{app}\txauction-window.exe"

[Setup]
AppName=txauction
AppVersion={#Version}
SourceDir=..\..
LicenseFile=LICENSE
OutputDir=dist
OutputBaseFilename=txauction-{#Version}-setup
DefaultDirName={autopf}\txauction
DisableProgramGroupPage=yes
PrivilegesRequired=lowest
ArchitecturesAllowed=x64compatible
ArchitecturesInstallIn64BitMode=x64compatible
ChangesAssociations=yes

[Files]
Source: "dist\txauction\*"; DestDir: "{app}"; Flags: recursesubdirs ignoreversion

[Icons]
Name: "{autoprograms}\txauction"; Filename: "{#Window}"

[Registry]
Root: HKA; Subkey: "Software\Classes\.txauction"; ValueType: string; ValueData: "txauction.auction"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\txauction.auction"; ValueType: string; ValueData: "Transmission auction"; Flags: uninsdeletekey
Root: HKA; Subkey: "Software\Classes\txauction.auction\DefaultIcon"; ValueType: string; ValueData: "{#Window},0"
Root: HKA; Subkey: "Software\Classes\txauction.auction\shell\open\command"; ValueType: string; ValueData: """{#Window}"" ""%1"""
