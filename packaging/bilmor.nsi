; The Windows installer. windows.py defines VERSION, BUNDLE, ICON and OUTPUT.
; It installs for the present user, so it needs no administrator.

Unicode true
ManifestDPIAware true
RequestExecutionLevel user
!ifdef QUICK
  SetCompressor zlib
!else
  SetCompressor /SOLID lzma
!endif

!include MUI2.nsh
!include LogicLib.nsh

!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\bilmor"
!define PROJECT_KEY "Software\Classes\bilmor.project"
!define WINDOW "$INSTDIR\bilmor-window.exe"
!define NEW "$INSTDIR\_new"
!define OLD "$INSTDIR\_old"

Var Stuck ; What could not be moved.
; A file that cannot be written ends the installation, with no offer to go on without it.
AllowSkipFiles off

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

!macro StopIfInUse FILE
  ; A running program cannot be opened for writing. Trying it changes nothing.
  ${If} ${FileExists} "${FILE}"
    ClearErrors
    FileOpen $0 "${FILE}" a
    ${If} ${Errors}
      MessageBox MB_ICONSTOP "bilmor is running. Close it, and start this again." /SD IDOK
      Abort
    ${EndIf}
    FileClose $0
  ${EndIf}
!macroend

!macro StopIfRunning
  !insertmacro StopIfInUse "${WINDOW}"
  !insertmacro StopIfInUse "$INSTDIR\bilmor.exe"
!macroend

!macro MoveEntry NAME FROM TO
  ${If} ${FileExists} "${FROM}\${NAME}"
    ClearErrors
    Rename "${FROM}\${NAME}" "${TO}\${NAME}"
    ${If} ${Errors}
      StrCpy $Stuck "${NAME}"
    ${EndIf}
  ${EndIf}
!macroend

!macro MoveProgram FROM TO
  !insertmacro MoveEntry _internal "${FROM}" "${TO}"
  !insertmacro MoveEntry bilmor.exe "${FROM}" "${TO}"
  !insertmacro MoveEntry bilmor-window.exe "${FROM}" "${TO}"
  !insertmacro MoveEntry LICENSE "${FROM}" "${TO}"
  !insertmacro MoveEntry THIRD-PARTY-NOTICES.txt "${FROM}" "${TO}"
  !insertmacro MoveEntry uninstall.exe "${FROM}" "${TO}"
!macroend

!macro RefreshFileTypes
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Function .onInstFailed
  SetOutPath "$INSTDIR"
  RMDir /r "${NEW}"
  RMDir "${OLD}"
FunctionEnd

Section
  ; The old program stays whole until the new one is unpacked beside it. Then they change places.
  !insertmacro StopIfRunning
  RMDir /r "${NEW}"
  SetOutPath "${NEW}"
  File /r "${BUNDLE}\*"
  WriteUninstaller "${NEW}\uninstall.exe"
  SetOutPath "$INSTDIR"
  !insertmacro StopIfRunning
  RMDir /r "${OLD}"
  CreateDirectory "${OLD}"
  !insertmacro MoveProgram "$INSTDIR" "${OLD}"
  ${If} $Stuck == ""
    !insertmacro MoveProgram "${NEW}" "$INSTDIR"
    ${If} $Stuck != ""
      !insertmacro MoveProgram "$INSTDIR" "${NEW}"
    ${EndIf}
  ${EndIf}
  ${If} $Stuck != ""
    !insertmacro MoveProgram "${OLD}" "$INSTDIR"
    MessageBox MB_ICONSTOP "$INSTDIR\$Stuck is in use. Close what uses it, and start this again." \
      /SD IDOK
    Abort
  ${EndIf}
  RMDir /r "${OLD}"
  RMDir /r "${NEW}"

  ; The shortcut's working folder. SetOutPath would abort where it cannot be reached.
  StrCpy $OUTDIR "$DOCUMENTS"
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
  !insertmacro StopIfRunning
  Delete "${WINDOW}"
  Delete "$INSTDIR\bilmor.exe"
  RMDir /r "$INSTDIR\_internal"
  RMDir /r "${NEW}"
  RMDir /r "${OLD}"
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
