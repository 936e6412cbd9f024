cmake_minimum_required(VERSION 3.16)
project(gr-denm LANGUAGES NONE)

include(cmake/python.cmake)
set(package_dir "${GR_PYTHON_DIR}/gnuradio/denm")

file(WRITE "${CMAKE_BINARY_DIR}/denm"
     "#!${PYTHON_EXECUTABLE}\nimport sys\n\nfrom gnuradio.denm.cli import main\n\nsys.exit(main())\n")
install(PROGRAMS "${CMAKE_BINARY_DIR}/denm" DESTINATION bin)
install(DIRECTORY python/denm/ DESTINATION "${package_dir}"
        FILES_MATCHING REGEX "\\.(py|typed|css|html|js|svg)$" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks FILES_MATCHING PATTERN "*.yml")
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/denm
        FILES_MATCHING PATTERN "*.grc" PATTERN find_directions.py PATTERN __pycache__ EXCLUDE)
install(FILES MANIFEST.yml DESTINATION share/gnuradio/manifests/denm)
install(FILES README.md LICENSE DESTINATION share/doc/gr-denm)
install(DIRECTORY docs DESTINATION share/doc/gr-denm)

add_custom_target(uninstall COMMAND "${CMAKE_COMMAND}" "-DBUILD=${CMAKE_BINARY_DIR}"
                  -P "${CMAKE_SOURCE_DIR}/cmake/uninstall.cmake")

# These show that this Python can run the module. scripts/test runs the whole suite.
enable_testing()
file(MAKE_DIRECTORY "${CMAKE_BINARY_DIR}/python/gnuradio")
file(CREATE_LINK "${CMAKE_SOURCE_DIR}/python/denm" "${CMAKE_BINARY_DIR}/python/gnuradio/denm" SYMBOLIC)
add_test(NAME library COMMAND "${PYTHON_EXECUTABLE}" "${CMAKE_SOURCE_DIR}/examples/find_directions.py")
add_test(NAME flowgraph COMMAND "${PYTHON_EXECUTABLE}" "${CMAKE_BINARY_DIR}/denm" demo)
set_tests_properties(library PROPERTIES PASS_REGULAR_EXPRESSION "azimuth +(29|30)\\.")
set_tests_properties(flowgraph PROPERTIES PASS_REGULAR_EXPRESSION "200 of 200 windows")
set_tests_properties(library flowgraph PROPERTIES
                     ENVIRONMENT "PYTHONPATH=${CMAKE_BINARY_DIR}/python:$ENV{PYTHONPATH}")
