# Sets PYTHON_EXECUTABLE and GR_PYTHON_DIR, and names the Python packages that are missing.

function(can_import python module result)
  execute_process(COMMAND "${python}" -c "import ${module}" RESULT_VARIABLE failed
                  OUTPUT_QUIET ERROR_QUIET)
  string(COMPARE EQUAL "${failed}" 0 found)
  set(${result} ${found} PARENT_SCOPE)
endfunction()

set(candidates ${PYTHON_EXECUTABLE} ${Python3_EXECUTABLE})
if(NOT candidates)
  find_program(PYTHON_ON_PATH python3)
  set(candidates "${PYTHON_ON_PATH}" /usr/bin/python3 /usr/local/bin/python3)
endif()
foreach(candidate ${candidates})
  can_import("${candidate}" gnuradio.gr found)
  if(found)
    set(PYTHON_EXECUTABLE "${candidate}" CACHE FILEPATH "The Python that imports GNU Radio")
    break()
  endif()
endforeach()
if(NOT found)
  message(FATAL_ERROR "None of ${candidates} imports GNU Radio. Install GNU Radio 3.10, or name "
                      "its Python with -DPYTHON_EXECUTABLE=...")
endif()
message(STATUS "Python: ${PYTHON_EXECUTABLE}")

foreach(need
        "numpy|everything|apt-get install python3-numpy"
        "scipy|everything|apt-get install python3-scipy"
        "numba|everything|apt-get install python3-numba"
        "tqdm|the denm command|apt-get install python3-tqdm"
        "soundfile|reading WAV|apt-get install python3-soundfile"
        "h5py|reading MATLAB 7.3 files|apt-get install python3-h5py"
        "geographiclib|places and fixes|apt-get install python3-geographiclib"
        "dateutil|times in tables|apt-get install python3-dateutil"
        "pynmea2|reading a GPS|pip install pynmea2"
        "serial|a GPS on a serial port|apt-get install python3-serial"
        "pygeomag|a magnetic compass|pip install pygeomag"
        "aiohttp|the live page|pip install aiohttp"
        "xstatic.pkg.leaflet|the live page's map|pip install XStatic-Leaflet"
        "sklearn|the paper's method|apt-get install python3-sklearn"
        "matplotlib|plots|apt-get install python3-matplotlib"
        "joblib|denm study|pip install joblib"
        "threadpoolctl|denm study, and sparing idle cores|apt-get install python3-threadpoolctl")
  string(REPLACE "|" ";" need "${need}")
  list(POP_FRONT need module purpose remedy)
  can_import("${PYTHON_EXECUTABLE}" ${module} found)
  if(NOT found)
    string(APPEND missing "  ${module}, needed for ${purpose}: ${remedy}\n")
  endif()
endforeach()
if(missing)
  message(WARNING "${PYTHON_EXECUTABLE} lacks these Python packages:\n${missing}")
endif()

# Prefer a folder under the prefix that this Python already searches.
execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "
import os, site, sys
prefix = os.path.realpath(sys.argv[1])
searched = [*site.getsitepackages(), site.getusersitepackages()]
paths = [os.path.relpath(os.path.realpath(path), prefix) for path in searched]
print(next((path for path in paths if path.startswith('lib')), ''), end='')
" "${CMAKE_INSTALL_PREFIX}" OUTPUT_VARIABLE searched_dir)
if(NOT GR_PYTHON_DIR AND searched_dir)
  set(GR_PYTHON_DIR "${searched_dir}")
elseif(NOT GR_PYTHON_DIR)
  execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c
                  "import sys; print('lib/python%d.%d/site-packages' % sys.version_info[:2], end='')"
                  OUTPUT_VARIABLE GR_PYTHON_DIR)
  message(STATUS "After installing, set PYTHONPATH=${CMAKE_INSTALL_PREFIX}/${GR_PYTHON_DIR} and "
                 "GRC_BLOCKS_PATH=${CMAKE_INSTALL_PREFIX}/share/gnuradio/grc/blocks")
endif()
