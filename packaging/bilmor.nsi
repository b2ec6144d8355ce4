; The Windows installer. windows.py defines VERSION, BUNDLE, ICON and OUTPUT.
; It installs for the present user, so it needs no administrator.

Unicode true
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor /SOLID lzma

!include MUI2.nsh
!include LogicLib.nsh

!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\bilmor"
!define PROJECT_KEY "Software\Classes\bilmor.project"
!define WINDOW "$INSTDIR\bilmor-window.exe"

Name "bilmor ${VERSION}"
OutFile "${OUTPUT}"
; There is no page for choosing the folder: the uninstaller removes _internal whole, which is
; safe only in a folder of bilmor's own.
InstallDir "$LOCALAPPDATA\Programs\bilmor"

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "${WINDOW}"
!insertmacro MUI_PAGE_LICENSE "${BUNDLE}\LICENSE"
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

!macro RemoveProgram
  ; A running program cannot be deleted. Stop then, before its libraries are gone.
  ClearErrors
  Delete "${WINDOW}"
  Delete "$INSTDIR\bilmor.exe"
  ${If} ${Errors}
    MessageBox MB_ICONSTOP "bilmor is running. Close it, and start this again." /SD IDOK
    Abort
  ${EndIf}
  RMDir /r "$INSTDIR\_internal"
!macroend

!macro RefreshFileTypes
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Section
  ; An older version's libraries must not stay among the new ones.
  ${If} ${FileExists} "$INSTDIR\uninstall.exe"
    !insertmacro RemoveProgram
  ${EndIf}
  SetOutPath "$INSTDIR"
  File /r "${BUNDLE}\*"
  WriteUninstaller "$INSTDIR\uninstall.exe"

  ; This becomes the shortcut's working folder.
  SetOutPath "$DOCUMENTS"
  CreateShortcut "$SMPROGRAMS\bilmor.lnk" "${WINDOW}"

  WriteRegStr HKCU "Software\Classes\.bilmor" "" "bilmor.project"
  WriteRegStr HKCU "${PROJECT_KEY}" "" "bilmor project"
  WriteRegStr HKCU "${PROJECT_KEY}\DefaultIcon" "" "${WINDOW},0"
  WriteRegStr HKCU "${PROJECT_KEY}\shell\open\command" "" '"${WINDOW}" "%1"'
  !insertmacro RefreshFileTypes

  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayName" "bilmor"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayVersion" "${VERSION}"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayIcon" "${WINDOW}"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "Publisher" "The bilmor contributors"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "UninstallString" '"$INSTDIR\uninstall.exe"'
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoModify" 1
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoRepair" 1
SectionEnd

Section Uninstall
  !insertmacro RemoveProgram
  Delete "$INSTDIR\LICENSE"
  Delete "$INSTDIR\THIRD-PARTY-NOTICES.txt"
  Delete "$INSTDIR\uninstall.exe"
  ; Without /r, so that what a user saved here stays.
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\bilmor.lnk"

  DeleteRegKey HKCU "Software\Classes\.bilmor"
  DeleteRegKey HKCU "${PROJECT_KEY}"
  DeleteRegKey HKCU "${UNINSTALL_KEY}"
  !insertmacro RefreshFileTypes
SectionEnd
