cmake_minimum_required(VERSION 3.16)
project(gr-eee LANGUAGES NONE)
include(CTest)

# Sets `result` to whether `interpreter` imports `module`.
function(python_imports interpreter module result)
    execute_process(COMMAND "${interpreter}" -c "import ${module}"
        RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
    string(COMPARE EQUAL "${status}" 0 found)
    set(${result} ${found} PARENT_SCOPE)
endfunction()

# FindPython3 takes the newest Python, which need not be GNU Radio's.
set(PYTHON_EXECUTABLE "" CACHE FILEPATH "A Python that imports GNU Radio")
if(NOT PYTHON_EXECUTABLE)
    string(REPLACE ":" ";" folders "$ENV{PATH}:/usr/bin")
    foreach(folder IN LISTS folders)
        python_imports("${folder}/python3" gnuradio.gr found)
        if(found)
            set(PYTHON_EXECUTABLE "${folder}/python3" CACHE FILEPATH "" FORCE)
            break()
        endif()
    endforeach()
endif()
python_imports("${PYTHON_EXECUTABLE}" gnuradio.gr found)
if(NOT found)
    message(FATAL_ERROR
        "No Python imports GNU Radio. Install GNU Radio 3.10, or set PYTHON_EXECUTABLE.")
endif()
message(STATUS "Python with GNU Radio: ${PYTHON_EXECUTABLE}")

foreach(module scipy numba ducc0 threadpoolctl dateutil)
    python_imports("${PYTHON_EXECUTABLE}" ${module} found)
    if(NOT found)
        message(FATAL_ERROR "${PYTHON_EXECUTABLE} cannot import ${module}: see docs/install.md")
    endif()
endforeach()
foreach(module tqdm joblib matplotlib pyqtgraph h5py)
    python_imports("${PYTHON_EXECUTABLE}" ${module} found)
    if(NOT found)
        message(WARNING "${PYTHON_EXECUTABLE} lacks ${module}: see docs/install.md")
    endif()
endforeach()

execute_process(
    COMMAND "${PYTHON_EXECUTABLE}" "${PROJECT_SOURCE_DIR}/cmake/site_folder.py"
        "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE site_folder OUTPUT_STRIP_TRAILING_WHITESPACE)
if(NOT GR_PYTHON_DIR)
    set(GR_PYTHON_DIR "${site_folder}")
endif()
get_filename_component(package_parent "${GR_PYTHON_DIR}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
file(RELATIVE_PATH package_parent_from_bin "${CMAKE_INSTALL_PREFIX}/bin" "${package_parent}")

configure_file(cmake/gr-eee.in gr-eee @ONLY)
configure_file(cmake/uninstall.cmake.in uninstall.cmake @ONLY)
install(DIRECTORY python/eee DESTINATION "${GR_PYTHON_DIR}" PATTERN __pycache__ EXCLUDE)
install(DIRECTORY grc/ DESTINATION share/gnuradio/grc/blocks)
# The other Python files in examples/ are what GRC has generated.
install(DIRECTORY examples/ DESTINATION share/gnuradio/examples/eee PATTERN "*.py" EXCLUDE)
install(FILES examples/own_estimator.py DESTINATION share/gnuradio/examples/eee)
install(PROGRAMS "${PROJECT_BINARY_DIR}/gr-eee" DESTINATION bin)
add_custom_target(uninstall "${CMAKE_COMMAND}" -P "${PROJECT_BINARY_DIR}/uninstall.cmake")

# This needs no test tools; the whole suite is `./run test`.
add_test(NAME flowgraph COMMAND "${PYTHON_EXECUTABLE}" -B "${PROJECT_SOURCE_DIR}/cmake/qa_flowgraph.py")
set_tests_properties(flowgraph PROPERTIES
    ENVIRONMENT "PYTHONPATH=${PROJECT_SOURCE_DIR}/python:$ENV{PYTHONPATH}" TIMEOUT 120)
